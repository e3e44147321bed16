//! A hard shape, after Wikidata's: opaque IRIs, Zipf's law in classes, predicates and link ends,
//! and labels in many languages.
//!
//! Class `n` is `Qn`, and the items follow the classes. *Twins* are two classes that share all
//! their properties, incoming ones too, and differ only in what one of those leads to.

use std::ops::Range;

use super::{Args, HOST, Statements, happens, mix};

const RDF_TYPE: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type";
const RDFS: &str = "http://www.w3.org/2000/01/rdf-schema#";
const XSD: &str = "http://www.w3.org/2001/XMLSchema#";
const PREDICATES: u64 = 10_000;
/// Items take their class from a wheel with at most this many places.
const WHEEL: u64 = 1 << 21;
const LANGUAGES: [&str; 24] = [
    "en", "de", "fr", "es", "nl", "it", "ru", "pl", "sv", "pt", "ja", "zh", "ar", "uk", "ca", "cs",
    "fi", "hu", "ko", "tr", "he", "id", "pt-br", "zh-hant",
];
const SYLLABLES: [&str; 16] = [
    "ka", "lo", "mi", "ren", "sa", "tor", "vé", "dun", "el", "ba", "ni", "os", "gra", "pe", "ul",
    "zi",
];
/// A class has so many properties of its own, and the rest from the classes above it.
const OWN: usize = 3;
const PROPERTIES: usize = 15;
const MOST_VALUES: usize = 5;
/// This share of the items have a few properties that are not their class's.
const ODD_ITEMS: f64 = 0.17;
const ODD_PROPERTIES: usize = 3;
/// Links lead to this share of a class's items, and mostly to the first of those.
const LINKED_ITEMS: f64 = 0.08;
/// The predicates that tell twins apart come after the others.
const BY_VALUE: u64 = PREDICATES - 2;
const BY_NEIGHBOUR: u64 = PREDICATES - 1;

/// An item's slots: its class, what tells it from its twin, and then these.
const LABELS: usize = 2;
const DESCRIPTIONS: usize = LABELS + LANGUAGES.len();
const CLAIMS: usize = DESCRIPTIONS + LANGUAGES.len();
const ODD_CLAIMS: usize = CLAIMS + PROPERTIES * MOST_VALUES;
const SLOTS: usize = ODD_CLAIMS + ODD_PROPERTIES;

/// A number below `count`, where `n` is about `n + 1` times rarer than 0.
fn zipf(random: u64, count: u64) -> u64 {
    let uniform = (random >> 11) as f64 / (1u64 << 53) as f64;
    (((count + 1) as f64).powf(uniform) as u64).clamp(1, count) - 1
}

/// The first of two twins, or else the class itself.
fn template(class: u64) -> u64 {
    class - u64::from(matches!(class % 20, 3 | 7))
}

fn parent(class: u64) -> Option<u64> {
    let class = template(class);
    (class > 0).then(|| template(class * (30 + mix(class, 1) % 60) / 100))
}

fn is_link(predicate: u64) -> bool {
    predicate % 3 == 1
}

/// Appends the parts of a line.
struct Line<'a>(&'a mut Vec<u8>);

impl Line<'_> {
    fn text(&mut self, text: &str) -> &mut Self {
        self.0.extend_from_slice(text.as_bytes());
        self
    }

    fn number(&mut self, number: u64) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    fn entity(&mut self, number: u64) -> &mut Self {
        self.text("<").text(HOST).text("/entity/Q").number(number).text("> ")
    }

    fn predicate(&mut self, number: u64) -> &mut Self {
        self.text("<").text(HOST).text("/prop/direct/P").number(number).text("> ")
    }

    fn word(&mut self, random: u64, syllables: u64) -> &mut Self {
        (0..syllables)
            .fold(self, |line, at| line.text(SYLLABLES[(random >> (4 * at)) as usize % 16]))
    }

    /// A literal of two words.
    fn words(&mut self, random: u64, language: &str) -> &mut Self {
        self.text("\"").word(random, 3).text(" ").word(random >> 12, 4);
        self.text("\"@").text(language).text(" ")
    }

    fn label(&mut self, random: u64, language: &str) -> &mut Self {
        self.text("<").text(RDFS).text("label> ").words(random, language)
    }

    fn datatype(&mut self, name: &str) -> &mut Self {
        self.text("\"^^<").text(XSD).text(name).text("> ")
    }

    fn end(&mut self) {
        self.text(".\n");
    }
}

pub struct Wikidata {
    args: Args,
    items: u64,
    /// The classes that have items, which in a small dump are not all.
    classes: u64,
    wheel: Vec<u32>,
    /// The places on the wheel of each class and its twin.
    places: Vec<Vec<u32>>,
    properties: Vec<[u16; PROPERTIES]>,
}

impl Wikidata {
    pub fn new(args: Args) -> Self {
        let items = (args.triples / 51).max(2);
        let (classes, len) = (args.classes().min(items / 8).max(2), items.min(WHEEL));
        let mut wheel: Vec<u32> =
            (0..len).map(|place| zipf(u64::MAX / len * place, classes) as u32).collect();
        fastrand::Rng::with_seed(args.seed).shuffle(&mut wheel);
        let mut places = vec![Vec::new(); classes as usize];
        (0..).zip(&wheel).for_each(|(at, &class)| places[template(class.into()) as usize].push(at));
        let properties = |class: u64| {
            let mut lineage = std::iter::successors(Some(template(class)), |&class| parent(class));
            let mut own = Vec::new();
            for generation in 0.. {
                let source = mix(args.seed, lineage.next().unwrap_or(classes + generation));
                for predicate in (0..OWN as u64).map(|at| zipf(mix(source, at), BY_VALUE) as u16) {
                    own.extend((!own.contains(&predicate)).then_some(predicate));
                }
                if own.len() >= PROPERTIES {
                    break;
                }
            }
            std::array::from_fn(|at| own[at])
        };
        let properties = (0..classes).map(properties).collect();
        Self { args, items, classes, wheel, places, properties }
    }

    /// An item of a class or its twin, which `pick` chooses given how many there are.
    fn item_of(&self, class: u64, pick: impl Fn(u64) -> u64) -> u64 {
        let own = &self.places[template(class) as usize];
        let places = if own.is_empty() { &self.places[0] } else { own };
        let (len, turn) = (places.len() as u64, self.wheel.len() as u64);
        let rank = pick(len * (self.items / turn));
        self.classes + rank / len * turn + u64::from(places[(rank % len) as usize])
    }

    fn claim(&self, line: &mut Line<'_>, predicate: u64, random: u64) {
        line.predicate(predicate);
        if is_link(predicate) {
            let range = zipf(mix(mix(self.args.seed, predicate), random % 2), self.classes);
            let hub = |count: u64| zipf(random, 1 + (count as f64 * LINKED_ITEMS) as u64);
            return line.entity(self.item_of(range, hub)).end();
        }
        let number = random >> 20;
        match predicate / 3 % 4 {
            0 => line.text("\"").number(number % 1_000_000_000).text("\" "),
            1 => line.text("\"").number(zipf(random, 100_000)).datatype("integer"),
            2 => {
                line.text("\"").number(1800 + number % 220).text("-0").number(1 + number % 9);
                line.text("-").number(10 + number % 19).datatype("date")
            }
            _ => line.text("\"").word(mix(predicate, zipf(random, 12)), 3).text("\" "),
        }
        .end();
    }

    fn put_item(&self, item: u64, slots: Range<usize>, line: &mut Line<'_>) {
        let class = u64::from(self.wheel[(item % self.wheel.len() as u64) as usize]);
        let (own, subject) = (mix(mix(self.args.seed, 1), item), self.classes + item);
        // The first languages are the commonest, and a few items have them all.
        let languages = 3 + (own % 22) as usize;
        let mut slot = slots.start;
        while slot < slots.end {
            let random = mix(own, slot as u64);
            match slot {
                0 if happens(mix(self.args.seed + 2, item), self.args.typed) => {
                    line.entity(subject).text("<").text(RDF_TYPE).text("> ").entity(class).end();
                }
                1 if matches!(class % 20, 2 | 3) => {
                    line.entity(subject).predicate(BY_VALUE);
                    line.text(["\"this\" ", "\"that\" "][class as usize % 2]).end();
                }
                1 if matches!(class % 20, 6 | 7) => {
                    let neighbour = self.item_of(class % 2, |count| random % count);
                    line.entity(subject).predicate(BY_NEIGHBOUR).entity(neighbour).end();
                }
                LABELS..DESCRIPTIONS if slot - LABELS < languages => {
                    line.entity(subject).label(random, LANGUAGES[slot - LABELS]).end();
                }
                DESCRIPTIONS..CLAIMS if slot - DESCRIPTIONS < languages * 2 / 3 => {
                    line.entity(subject).text("<http://schema.org/description> ");
                    line.words(random, LANGUAGES[slot - DESCRIPTIONS]).end();
                }
                CLAIMS..ODD_CLAIMS => {
                    let (at, value) =
                        ((slot - CLAIMS) / MOST_VALUES, (slot - CLAIMS) % MOST_VALUES);
                    let (predicate, choice) =
                        (u64::from(self.properties[class as usize][at]), mix(own, !(at as u64)));
                    // The last property is optional.
                    let absent = at + 1 == PROPERTIES && choice >> 63 == 0;
                    let values = if is_link(predicate) { 2 + choice as usize % 4 } else { 1 };
                    if absent || value >= values {
                        slot += MOST_VALUES - value;
                        continue;
                    }
                    self.claim(line.entity(subject), predicate, random);
                }
                ODD_CLAIMS.. if happens(own, ODD_ITEMS) => {
                    // One is as likely to be any, so that signatures keep pace with the items.
                    let other = mix(random, 1);
                    let predicate =
                        if slot == ODD_CLAIMS { other % BY_VALUE } else { zipf(other, BY_VALUE) };
                    self.claim(line.entity(subject), predicate, random);
                }
                _ => {}
            }
            slot += 1;
        }
    }
}

impl Statements for Wikidata {
    fn size(&self) -> (u64, usize) {
        (self.items + self.classes + PREDICATES.min(self.classes), SLOTS)
    }

    fn put(&self, subject: u64, slots: Range<usize>, out: &mut Vec<u8>) {
        let (line, name) = (&mut Line(out), mix(self.args.seed + 3, subject));
        match subject.checked_sub(self.items) {
            None => self.put_item(subject, slots, line),
            Some(_) if slots.start > 0 => {}
            Some(class) if class < self.classes => {
                line.entity(class).label(name, "en").end();
                if let Some(parent) = parent(class) {
                    line.entity(class)
                        .text("<")
                        .text(RDFS)
                        .text("subClassOf> ")
                        .entity(parent)
                        .end();
                }
            }
            Some(other) => line.predicate(other - self.classes).label(name, "en").end(),
        }
    }
}
