//! Finds the text of a term's id in the dictionary of an HDT file.
//!
//! A section of the dictionary is sorted and *front-coded* in blocks. The first term of a block is
//! written out. Each later one is the length of the prefix that it shares with the term before, and
//! then its own suffix. Each ends in a NUL:
//!
//! ```text
//! http://a/car NUL   11 t NUL   9 dog NUL     is     http://a/car  http://a/cat  http://a/dog
//! ```
//!
//! So a look-up decodes its block from the start. A direct-mapped cache holds recent terms.

use super::container::{Section, take_varint};
use crate::read::input::fill::CACHE_LINE;

/// A term with more bytes is not kept in the cache.
const LONGEST_CACHED: usize = 512;
/// The number of terms in a block that HDT's writers use by default.
const USUAL_BLOCK_LEN: usize = 16;

#[derive(Clone)]
struct CacheEntry {
    id: usize,
    term: String,
}

/// Looks up the subjects, the predicates or the objects. Ids count from 1, first through the
/// section that subjects and objects share, and then through the section of the role.
pub(super) struct TermReader<'a> {
    file: &'a [u8],
    shared_section: Option<&'a Section>,
    role_section: &'a Section,
    cache: Vec<CacheEntry>,
    /// The term that was decoded last. A later term of the same block is decoded from there on.
    last_term: Vec<u8>,
    last_id: usize,
    after_last_term: &'a [u8],
    /// Holds a term that is too long for the cache.
    uncached_term: String,
    /// How many terms were not UTF-8.
    pub mended: u64,
}

impl<'a> TermReader<'a> {
    /// `cache_len` must be a power of two.
    pub fn new(
        file: &'a [u8],
        shared_section: Option<&'a Section>,
        role_section: &'a Section,
        cache_len: usize,
    ) -> Self {
        Self {
            file,
            shared_section,
            role_section,
            cache: vec![CacheEntry { id: usize::MAX, term: String::new() }; cache_len],
            last_term: Vec::new(),
            last_id: 0,
            after_last_term: &[],
            uncached_term: String::new(),
            mended: 0,
        }
    }

    /// The term with this id, or `None` if the file is damaged.
    #[inline(always)]
    pub fn get(&mut self, id: usize) -> Option<&str> {
        let slot = self.slot(id);
        if self.cache[slot].id == id { Some(&self.cache[slot].term) } else { self.load(id, slot) }
    }

    /// Touches the blocks of some ids, so that the processor loads them from memory in parallel.
    #[inline]
    pub fn prefetch(&self, ids: &[usize]) {
        let uncached = ids.iter().filter(|&&id| self.cache[self.slot(id)].id != id);
        // One cache line is touched for every two terms before the wanted one.
        let touched = uncached
            .filter_map(|&id| self.locate(id))
            .flat_map(|(block, place)| block.iter().step_by(CACHE_LINE).take(1 + place / 2));
        std::hint::black_box(touched.fold(0, |bits, byte| bits ^ byte));
    }

    #[inline(always)]
    fn slot(&self, id: usize) -> usize {
        id & (self.cache.len() - 1)
    }

    /// The bytes from the start of the block that holds an id, and the id's place in that block.
    #[inline]
    fn locate(&self, id: usize) -> Option<(&'a [u8], usize)> {
        let mut index = id.checked_sub(1)?;
        let mut section = self.role_section;
        match self.shared_section {
            Some(shared) if index < shared.len => section = shared,
            Some(shared) => index -= shared.len,
            None => {}
        }
        // Dividing by a constant is much faster.
        let block_number = if section.block_len == USUAL_BLOCK_LEN {
            index / USUAL_BLOCK_LEN
        } else {
            index / section.block_len
        };
        let place = index - block_number * section.block_len;
        let block_start = section.block_starts.get(self.file, block_number);
        let block = self.file[section.text.clone()].get(block_start..)?;
        (index < section.len).then_some((block, place))
    }

    /// Makes the term with this id the `last_term`.
    #[inline]
    fn decode(&mut self, id: usize) -> Option<()> {
        let (mut undecoded, place) = self.locate(id)?;
        let mut first_place = 0;
        let distance_from_last = id.wrapping_sub(self.last_id);
        if (1..=place).contains(&distance_from_last) {
            undecoded = self.after_last_term;
            first_place = place + 1 - distance_from_last;
        }
        for current_place in first_place..=place {
            let prefix_len = if current_place == 0 { 0 } else { take_varint(&mut undecoded)? };
            self.last_term.truncate(prefix_len);
            let suffix_len = memchr::memchr(0, undecoded)?;
            self.last_term.extend_from_slice(&undecoded[..suffix_len]);
            undecoded = &undecoded[suffix_len + 1..];
        }
        self.last_id = id;
        self.after_last_term = undecoded;
        Some(())
    }

    /// Decodes a term, and puts it in this slot of the cache unless it is too long.
    fn load(&mut self, id: usize, slot: usize) -> Option<&str> {
        self.decode(id)?;
        let term = if self.last_term.len() > LONGEST_CACHED {
            &mut self.uncached_term
        } else {
            self.cache[slot].id = id;
            &mut self.cache[slot].term
        };
        match simdutf8::basic::from_utf8(&self.last_term) {
            Ok(valid) => valid.clone_into(term),
            Err(_) => {
                *term = String::from_utf8_lossy(&self.last_term).into_owned();
                self.mended += 1;
            }
        }
        Some(term)
    }
}
