//! Finds where the parts of an HDT file are, and verifies their checksums. Nothing is copied: the
//! [`Layout`] has only positions in the file.
//!
//! | part | content |
//! |---|---|
//! | header | RDF about the dump, which is passed over |
//! | dictionary | the text of all terms, in four sections: see [`Dictionary`] |
//! | triples | two bitmaps and two lists of ids: see [`Triples`] |
//!
//! Before the file and before each part stands *control information*: `$HDT`, a kind, the IRI of a
//! format, some properties, and a CRC-16. Each list within a part has a preamble with a CRC-8, and
//! data with a CRC-32C.

use std::ops::Range;

use crc::{CRC_8_SMBUS, CRC_16_ARC, Crc};

use super::error::HdtError;

pub(in crate::read) const MAGIC: &[u8] = b"$HDT";
/// A message shows only so many bytes of the name of an unknown format.
const LONGEST_FORMAT_NAME: usize = 80;
/// The value of the property `order` for triples that are sorted by subject, predicate and object.
const ORDER_SPO: &str = "1";
/// The first byte of the preamble of a sequence or a bitmap.
const PACKED_KIND: u8 = 1;
/// The first byte of the preamble of a front-coded section.
const SECTION_KIND: u8 = 2;
const VERIFIED_AT_A_TIME: usize = 1 << 20;

static CRC_8: Crc<u8> = Crc::<u8>::new(&CRC_8_SMBUS);
static CRC_16: Crc<u16> = Crc::<u16>::new(&CRC_16_ARC);

type Result<T> = std::result::Result<T, HdtError>;

/// A list of numbers that are packed in `width` bits each. A bitmap has the width 1.
#[derive(Clone, Copy)]
pub(super) struct Sequence {
    /// The byte of the file that the numbers start at.
    start: usize,
    width: usize,
    pub len: usize,
}

impl Sequence {
    /// `count` bits from `first_bit` on. Past the end of the file they are zeros.
    #[inline(always)]
    fn bits(&self, file: &[u8], first_bit: usize, count: usize) -> u64 {
        let bytes = file.get(self.start + first_bit / 8..).unwrap_or_default();
        let padded = || std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0));
        let window = bytes.first_chunk().copied().unwrap_or_else(padded);
        (u128::from_le_bytes(window) >> (first_bit % 8) & ((1 << count) - 1)) as u64
    }

    /// The number at an index, or 0 past the end.
    #[inline(always)]
    pub fn get(&self, file: &[u8], index: usize) -> usize {
        if index < self.len { self.bits(file, index * self.width, self.width) as usize } else { 0 }
    }

    /// Counts the set bits in a range of a bitmap.
    pub fn count_ones(&self, file: &[u8], range: Range<usize>) -> usize {
        let end = range.end;
        let words = range.step_by(64).map(|start| self.bits(file, start, 64.min(end - start)));
        words.map(|word| word.count_ones() as usize).sum()
    }
}

/// Sorted terms in front-coded blocks, which `dictionary.rs` decodes.
pub(super) struct Section {
    /// The number of terms.
    pub len: usize,
    /// The number of terms in a block.
    pub block_len: usize,
    /// Where in `text` each block starts.
    pub block_starts: Sequence,
    pub text: Range<usize>,
}

pub(super) struct Dictionary {
    /// The terms that are both subjects and objects. The next sections do not repeat them.
    pub shared: Section,
    pub subjects: Section,
    pub predicates: Section,
    pub objects: Section,
}

/// The triples in sorted order. Subjects are not stored, as their ids are 1, 2, 3 and so on. A
/// *pair* is a subject with one of its predicates.
///
/// ```text
/// triples        (1 4 7) (1 4 8) (1 5 7) (2 4 9)
/// objects             7       8       7       9
/// ends_pair           0       1       1       1
/// predicates                  4       5       4
/// ends_subject                0       1       1
/// ```
#[derive(Clone, Copy)]
pub(super) struct Triples {
    /// For each pair, a bit that says whether it is the last of its subject.
    pub ends_subject: Sequence,
    /// For each triple, a bit that says whether it is the last of its pair.
    pub ends_pair: Sequence,
    /// For each pair, the id of its predicate.
    pub predicates: Sequence,
    /// For each triple, the id of its object.
    pub objects: Sequence,
}

pub(super) struct Layout {
    pub dictionary: Dictionary,
    pub triples: Triples,
    /// The ranges of the file that are followed by their CRC-32C.
    checksummed: Vec<Range<usize>>,
}

impl Layout {
    /// Reads the control information and the preambles, and verifies only their checksums.
    pub fn of(file: &[u8]) -> Result<Self> {
        let mut cursor = Cursor { file, unread: file, checksummed: Vec::new() };
        cursor.properties_of_format("HDTv1>")?;
        cursor.skip_header()?;
        let dictionary = cursor.dictionary()?;
        let triples = cursor.triples()?;
        Ok(Self { dictionary, triples, checksummed: cursor.checksummed })
    }

    /// Verifies the checksums of all data. `on_read` gets the length of each piece that is read.
    pub fn verify(&self, file: &[u8], on_read: impl Fn(usize)) -> Result<()> {
        for range in &self.checksummed {
            let mut crc = 0;
            for piece in file[range.clone()].chunks(VERIFIED_AT_A_TIME) {
                on_read(piece.len());
                crc = crc32c::crc32c_append(crc, piece);
            }
            if !file[range.end..].starts_with(&crc.to_le_bytes()) {
                return Err(HdtError::Damaged);
            }
        }
        Ok(())
    }
}

/// Takes a number off `bytes`. Each byte has 7 bits of it, lowest first. Unlike in LEB128, it is
/// the last byte that has its high bit set.
#[inline(always)]
pub(super) fn take_varint(bytes: &mut &[u8]) -> Option<usize> {
    let mut number = 0;
    for shift in (0..63).step_by(7) {
        let byte = *bytes.split_off_first()?;
        number |= usize::from(byte & 0x7f) << shift;
        if byte >= 0x80 {
            return Some(number);
        }
    }
    None
}

/// A value from properties such as `order=1;numTriples=5;`.
fn property<'a>(properties: &'a str, name: &str) -> Option<&'a str> {
    properties.split(';').find_map(|property| property.strip_prefix(name)?.strip_prefix('='))
}

struct ControlInformation<'a> {
    format: &'a [u8],
    properties: &'a [u8],
}

/// What stands before the data of a list, after its kind.
struct Preamble<'a, const N: usize> {
    bytes: &'a [u8],
    numbers: [usize; N],
}

/// Reads a file from its start. Each method takes one structure off it.
struct Cursor<'a> {
    file: &'a [u8],
    unread: &'a [u8],
    checksummed: Vec<Range<usize>>,
}

impl<'a> Cursor<'a> {
    fn position(&self) -> usize {
        self.file.len() - self.unread.len()
    }

    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.unread.split_off(..len).ok_or(HdtError::Truncated)
    }

    fn nul_terminated(&mut self) -> Result<&'a [u8]> {
        let len = memchr::memchr(0, self.unread).ok_or(HdtError::Truncated)?;
        Ok(&self.take(len + 1)?[..len])
    }

    fn control_information(&mut self) -> Result<ControlInformation<'a>> {
        let start = self.position();
        let _magic_and_kind = self.take(MAGIC.len() + 1)?;
        let format = self.nul_terminated()?;
        let properties = self.nul_terminated()?;
        let crc = CRC_16.checksum(&self.file[start..self.position()]);
        if crc.to_le_bytes() != self.take(size_of::<u16>())? {
            return Err(HdtError::Damaged);
        }
        Ok(ControlInformation { format, properties })
    }

    /// The properties of control information whose format must have this ending.
    fn properties_of_format(&mut self, ending: &str) -> Result<&'a str> {
        let ControlInformation { format, properties } = self.control_information()?;
        if !format.ends_with(ending.as_bytes()) {
            return Err(HdtError::Unusual);
        }
        std::str::from_utf8(properties).map_err(|_| HdtError::Unusual)
    }

    fn skip_header(&mut self) -> Result<()> {
        let properties = self.properties_of_format("")?;
        let len = property(properties, "length").and_then(|len| len.parse().ok());
        self.take(len.ok_or(HdtError::Unusual)?)?;
        Ok(())
    }

    fn dictionary(&mut self) -> Result<Dictionary> {
        let format = self.control_information()?.format;
        if !format.ends_with(b"dictionaryFour>") {
            let local_name = format.rsplit(|&byte| byte == b'#').next().unwrap_or_default();
            let local_name = local_name.strip_suffix(b">").unwrap_or(local_name);
            let shown = &local_name[..local_name.len().min(LONGEST_FORMAT_NAME)];
            return Err(HdtError::Dictionary(shown.escape_ascii().to_string()));
        }
        Ok(Dictionary {
            shared: self.section()?,
            subjects: self.section()?,
            predicates: self.section()?,
            objects: self.section()?,
        })
    }

    fn triples(&mut self) -> Result<Triples> {
        if property(self.properties_of_format("triplesBitmap>")?, "order") != Some(ORDER_SPO) {
            return Err(HdtError::Unusual);
        }
        let triples = Triples {
            ends_subject: self.bitmap()?,
            ends_pair: self.bitmap()?,
            predicates: self.sequence()?,
            objects: self.sequence()?,
        };
        if triples.ends_pair.len < triples.objects.len {
            return Err(HdtError::Damaged);
        }
        Ok(triples)
    }

    /// A preamble is a kind, `byte_count` bytes, `N` numbers and a CRC-8.
    fn preamble<const N: usize>(&mut self, kind: u8, byte_count: usize) -> Result<Preamble<'a, N>> {
        let start = self.position();
        let has_kind = self.take(1)? == [kind];
        let bytes = self.take(byte_count)?;
        let mut numbers = [0; N];
        for number in &mut numbers {
            *number = take_varint(&mut self.unread).ok_or(HdtError::Truncated)?;
        }
        if [CRC_8.checksum(&self.file[start..self.position()])] != self.take(1)? {
            return Err(HdtError::Damaged);
        }
        if has_kind { Ok(Preamble { bytes, numbers }) } else { Err(HdtError::Unusual) }
    }

    /// Passes `len` bytes and their CRC-32C, and returns where the bytes are.
    fn data(&mut self, len: usize) -> Result<Range<usize>> {
        let start = self.position();
        self.take(len)?;
        self.take(size_of::<u32>())?;
        self.checksummed.push(start..start + len);
        Ok(start..start + len)
    }

    fn packed_numbers(&mut self, width: usize, len: usize) -> Result<Sequence> {
        let bits = width.checked_mul(len).filter(|_| width <= 64).ok_or(HdtError::Unusual)?;
        // Some writers give an empty list one byte. Its checksum, unlike that of no bytes, is not
        // 0.
        let has_spare_byte = bits == 0 && !self.unread.starts_with(&[0; 4]);
        let data = self.data(bits.div_ceil(8) + usize::from(has_spare_byte))?;
        Ok(Sequence { start: data.start, width, len })
    }

    fn sequence(&mut self) -> Result<Sequence> {
        let Preamble { bytes: width, numbers: [len] } = self.preamble(PACKED_KIND, 1)?;
        self.packed_numbers(width[0].into(), len)
    }

    fn bitmap(&mut self) -> Result<Sequence> {
        let [len] = self.preamble(PACKED_KIND, 0)?.numbers;
        self.packed_numbers(1, len)
    }

    fn section(&mut self) -> Result<Section> {
        let [len, text_len, block_len] = self.preamble(SECTION_KIND, 0)?.numbers;
        let block_starts = self.sequence()?;
        Ok(Section { len, block_len: block_len.max(1), block_starts, text: self.data(text_len)? })
    }
}
