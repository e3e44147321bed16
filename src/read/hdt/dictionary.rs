//! Finds the text of an id, with a cache of those that came last.

use super::container::{Section, take_number};

/// A longer text is not kept in the cache.
const LONGEST_KEPT: usize = 512;

/// The strings of the shared section, and then those of another. Ids count from 1.
pub(super) struct Strings<'a> {
    file: &'a [u8],
    sections: [Option<&'a Section>; 2],
    cache: Vec<(usize, String)>,
    /// The string that was decoded last, its id, and what follows it in its block.
    text: Vec<u8>,
    id: usize,
    rest: &'a [u8],
    long: String,
    pub mended: u64,
}

impl<'a> Strings<'a> {
    /// `cached` is a power of two.
    pub fn new(file: &'a [u8], sections: [Option<&'a Section>; 2], cached: usize) -> Self {
        let (text, long) = Default::default();
        Self {
            file,
            sections,
            cache: vec![(usize::MAX, String::new()); cached],
            text,
            id: 0,
            rest: &[],
            long,
            mended: 0,
        }
    }

    /// The block that holds an id, and the id's place in it.
    #[inline]
    fn block(&self, id: usize) -> Option<(&'a [u8], usize)> {
        let (at, shared) = (id.checked_sub(1)?, self.sections[0].map_or(0, |own| own.len));
        let (section, at) =
            if at < shared { (self.sections[0]?, at) } else { (self.sections[1]?, at - shared) };
        let (number, place) = if section.block == 16 {
            (at / 16, at % 16)
        } else {
            (at / section.block, at % section.block)
        };
        let block =
            self.file[section.text.clone()].get(section.offsets.get(self.file, number)..)?;
        (at < section.len).then_some((block, place))
    }

    /// Starts to load the blocks of some ids, which then arrive from memory together.
    #[inline]
    pub fn prefetch(&self, ids: &[usize]) {
        let missing = ids.iter().filter(|&&id| self.cache[id & (self.cache.len() - 1)].0 != id);
        let touched = missing
            .filter_map(|&id| self.block(id))
            .flat_map(|(block, place)| block.iter().step_by(64).take(1 + place / 2));
        std::hint::black_box(touched.fold(0, |bits, byte| bits ^ byte));
    }

    #[inline]
    fn decode(&mut self, id: usize) -> Option<()> {
        let (block, place) = self.block(id)?;
        let goes_on = (1..=place).contains(&id.wrapping_sub(self.id));
        let (mut rest, first) =
            if goes_on { (self.rest, place + 1 - (id - self.id)) } else { (block, 0) };
        for step in first..=place {
            self.text.truncate(if step == 0 { 0 } else { take_number(&mut rest)? });
            let len = memchr::memchr(0, rest)?;
            self.text.extend_from_slice(&rest[..len]);
            rest = &rest[len + 1..];
        }
        (self.id, self.rest) = (id, rest);
        Some(())
    }

    #[inline(always)]
    pub fn get(&mut self, id: usize) -> Option<&str> {
        let slot = id & (self.cache.len() - 1);
        if self.cache[slot].0 == id { Some(&self.cache[slot].1) } else { self.load(id, slot) }
    }

    fn load(&mut self, id: usize, slot: usize) -> Option<&str> {
        self.decode(id)?;
        let (kept, text) = &mut self.cache[slot];
        let out = if self.text.len() > LONGEST_KEPT {
            &mut self.long
        } else {
            *kept = id;
            text
        };
        match simdutf8::basic::from_utf8(&self.text) {
            Ok(valid) => valid.clone_into(out),
            Err(_) => {
                (*out, self.mended) =
                    (String::from_utf8_lossy(&self.text).into_owned(), self.mended + 1)
            }
        }
        Some(out)
    }
}
