//! The library's inputs, iterators and cancellation, against the command.

use std::io::{self, Read};
use std::sync::Mutex;

use statix::oxrdf::{BlankNode, Literal, NamedNode, Triple};
use statix::{Cancel, Error, Input, Options, Output, Progress, Results, Runner};

use crate::support::sandbox::*;

fn pairs(results: &Results) -> Vec<String> {
    results
        .memberships()
        .map(Result::unwrap)
        .map(|own| format!("{}\t{}", own.instance, own.class))
        .collect()
}

fn pairs_of(table: &str) -> Vec<String> {
    table.lines().skip(1).map(|line| line.rsplit_once('\t').unwrap().0.to_owned()).collect()
}

fn in_work(sandbox: &Sandbox) -> Options {
    let mut options = Options::default();
    options.work = Some(sandbox.path("w"));
    options
}

#[test]
fn every_input_gives_what_the_command_gives() {
    let text = generated("--triples 90000 --typed 0.8");
    let (sandbox, packed) = (Sandbox::with("dump.nt", &text), gzip(&text));
    let (head, tail) = text.split_at(text[..text.len() / 2].rfind('\n').unwrap() + 1);
    let parsed = || oxttl::NTriplesParser::new().for_slice(&text);
    let expected = pairs_of(&sandbox.ok("statix infer dump.nt -o -"));
    let all = [
        vec![Input::path(sandbox.path("dump.nt"))],
        vec![Input::slice(head), Input::slice(tail)],
        vec![Input::reader(&packed[..])],
        vec![Input::try_triples(parsed())],
        vec![Input::triples(parsed().flatten())],
    ];
    for inputs in all {
        assert!(pairs(&Runner::default().infer(inputs).unwrap()) == expected);
    }
    let mut options = Options::default();
    options.objects = true;
    for (command, results) in [
        ("infer", Runner::default().infer([Input::slice(&text)]).unwrap()),
        ("complete --objects", Runner::new(options).complete([Input::slice(&text)]).unwrap()),
    ] {
        let (table, mut unfinished) =
            (sandbox.ok(&format!("statix {command} dump.nt -o -")), results.memberships());
        assert!(unfinished.next().is_some());
        results.write(&[Output::new(sandbox.path("out.tsv")).unwrap()], &()).unwrap();
        assert!(
            pairs(&results) == pairs_of(&table) && sandbox.text("out.tsv") == table,
            "{command}"
        );
    }
}

#[test]
fn any_text_in_a_triple_stays_in_it() {
    let odd = "a:b> <a:p> \"x\" .\n<a:\\ é";
    let (iri, blank) = (NamedNode::new_unchecked(odd), BlankNode::new_unchecked(odd));
    let first = Triple::new(iri.clone(), iri.clone(), Literal::from(odd));
    let triples = [first.clone(), Triple::new(blank, iri.clone(), first)];
    let results =
        Runner::default().infer([Input::triples(triples.iter().map(Triple::as_ref))]).unwrap();
    assert_eq!((results.report().stats.triples, results.report().stats.skipped), (2, 0));
    assert_eq!(results.memberships().next().unwrap().unwrap().instance, iri.into());
}

#[test]
fn each_input_has_a_base_of_its_own() {
    let text = "<#a> <a:p> 1 . <../b> <a:p> 1 .";
    let inputs =
        [Input::slice(text), Input::slice(text).located_at("/x/y/z z.ttl"), Input::slice(text)];
    let results = Runner::default().infer(inputs).unwrap();
    let instances: Vec<String> =
        results.memberships().map(|membership| membership.unwrap().instance.to_string()).collect();
    let expected = [
        "<statix://input-1#a>",
        "<statix://input-1/b>",
        "<file:///x/y/z%20z.ttl#a>",
        "<file:///x/b>",
        "<statix://input-3#a>",
        "<statix://input-3/b>",
    ];
    assert_eq!(instances, expected);
}

struct Failing;

impl Read for Failing {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        Err(io::Error::other("the line is down"))
    }
}

#[test]
fn an_input_that_fails_is_never_taken_for_a_whole_one() {
    let (text, mut options) = (generated("--triples 9000"), Options::default());
    options.keep_going = true;
    let inputs = [Input::reader(text.as_bytes().chain(Failing)).named("feed"), Input::slice(&text)];
    let error = Runner::new(options).infer(inputs).unwrap_err();
    assert_eq!(error.to_string(), "cannot read feed: the line is down");
    assert!(Runner::default().infer([Input::try_triples([Err::<Triple, _>("no")])]).is_err());
}

#[test]
fn a_job_that_fails_stops_an_endless_input_and_speaks_of_options() {
    let endless = || Input::reader(b"<a:s> <a:p> oops .\n".chain(io::repeat(b'\n')));
    let (mut strict, mut small) = (Options::default(), Options::default());
    (strict.strict, small.memory) = (true, Some(1));
    for (options, says) in [(strict, "option `strict`"), (small, "option `memory`")] {
        let error = Runner::new(options).infer([endless(), endless()]).unwrap_err().to_string();
        assert!(error.contains(says) && !error.contains("--"), "{error}");
    }
}

#[test]
fn results_know_when_another_job_has_taken_their_directory() {
    let sandbox = Sandbox::new();
    let runner = Runner::new(in_work(&sandbox));
    let [old, new] = ["<a:s> <a:p> 1 .", "<a:t> <a:p> 1 ."]
        .map(|text| runner.infer([Input::slice(text)]).unwrap());
    assert!(matches!(old.memberships().collect::<Vec<_>>()[..], [Err(Error::Work { .. })]));
    assert!(matches!(old.write(&[], &()), Err(Error::Work { .. })));
    assert!(pairs(&new)[0].starts_with("<a:t>"));
}

/// Cancels the job within one stage, and lists the stages.
struct Canceller(&'static str, Cancel, Mutex<Vec<String>>);

impl Progress for Canceller {
    fn stage(&self, name: &str, _: Option<u64>) {
        self.2.lock().unwrap().push(name.to_owned());
        if name == self.0 && name != "read" {
            self.1.cancel();
        }
    }

    fn advance(&self, _: u64) {
        if self.0 == "read" {
            self.1.cancel();
        }
    }
}

#[test]
fn a_cancelled_job_writes_nothing_and_resumes() {
    let sandbox = Sandbox::with("dump.nt", generated("--triples 90000 --typed 0.8"));
    let (inputs, outputs) =
        ([sandbox.path("dump.nt")], [Output::new(sandbox.path("out.tsv")).unwrap()]);
    let jobs = [
        ("infer", &["read", "ingest", "cluster", "write"][..]),
        ("complete", &["join", "complete", "score"]),
    ];
    for (command, stages) in jobs {
        let expected = sandbox.ok(&format!("statix {command} dump.nt -o -"));
        for &stage in stages {
            let options = in_work(&sandbox);
            let run = |stage| {
                let progress = Canceller(stage, options.cancel.clone(), Mutex::default());
                let outcome = match command {
                    "infer" => statix::infer(&inputs, &outputs, &options, &progress),
                    _ => statix::complete(&inputs, &outputs, &options, &progress),
                };
                outcome.map(|_| progress.2.into_inner().unwrap())
            };
            assert!(matches!(run(stage), Err(Error::Cancelled)), "{stage}");
            assert_eq!(sandbox.list("."), ["dump.nt", "tmp", "w"]);
            options.cancel.reset();
            assert_eq!(run("").unwrap().contains(&"read".to_owned()), stage == "read", "{stage}");
            assert!(sandbox.text("out.tsv") == expected, "{stage}");
            sandbox.ok("rm -r w out.tsv");
        }
    }
}
