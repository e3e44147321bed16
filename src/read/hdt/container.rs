//! Finds the parts of an HDT file, and checks their checksums.
//!
//! | part | content |
//! |---|---|
//! | control information | `$HDT`, a kind, a format and some properties; one stands before the file and each of the next three |
//! | header | RDF about the dump, which is passed over |
//! | dictionary | the terms that are both subject and object, the other subjects, the predicates, the other objects |
//! | triples | bitmaps of each subject's last predicate and each predicate's last object; those predicates; those objects |

use std::ops::Range;

use crc::{CRC_8_SMBUS, CRC_16_ARC, Crc};

use super::error::HdtError;

const LONGEST_FORMAT_NAME: usize = 80;
static SHORT: Crc<u8> = Crc::<u8>::new(&CRC_8_SMBUS);
static MEDIUM: Crc<u16> = Crc::<u16>::new(&CRC_16_ARC);

type Result<T> = std::result::Result<T, HdtError>;

/// Numbers of one width in bits. A bitmap is those of width 1.
#[derive(Clone, Copy)]
pub(super) struct Sequence {
    start: usize,
    width: usize,
    pub len: usize,
}

impl Sequence {
    /// `width` bits from this one on. Past the end of the file they are zeros.
    #[inline(always)]
    fn bits(&self, file: &[u8], first: usize, width: usize) -> u64 {
        let rest = file.get(self.start + first / 8..).unwrap_or_default();
        let window = rest
            .first_chunk()
            .copied()
            .unwrap_or_else(|| std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0)));
        (u128::from_le_bytes(window) >> (first % 8) & ((1 << width) - 1)) as u64
    }

    /// It is 0 past the end.
    #[inline(always)]
    pub fn get(&self, file: &[u8], at: usize) -> usize {
        if at < self.len { self.bits(file, at * self.width, self.width) as usize } else { 0 }
    }

    /// Counts the set bits in a range of a bitmap.
    pub fn ones(&self, file: &[u8], range: Range<usize>) -> usize {
        range
            .clone()
            .step_by(64)
            .map(|at| self.bits(file, at, 64.min(range.end - at)).count_ones() as usize)
            .sum()
    }
}

/// Sorted strings in blocks, in which each shares a start with the one before.
pub(super) struct Section {
    pub len: usize,
    pub block: usize,
    pub offsets: Sequence,
    pub text: Range<usize>,
}

pub(super) struct Layout {
    pub dictionary: [Section; 4],
    pub last_pairs: Sequence,
    pub last_objects: Sequence,
    pub predicates: Sequence,
    pub objects: Sequence,
    /// Each is followed by its CRC-32C.
    checked: Vec<Range<usize>>,
}

/// Reads a number whose last byte has its high bit set.
#[inline(always)]
pub(super) fn take_number(bytes: &mut &[u8]) -> Option<usize> {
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

struct ControlInformation<'a> {
    format: &'a [u8],
    properties: &'a [u8],
}

struct Cursor<'a> {
    file: &'a [u8],
    rest: &'a [u8],
    checked: Vec<Range<usize>>,
}

impl<'a> Cursor<'a> {
    fn at(&self) -> usize {
        self.file.len() - self.rest.len()
    }

    fn take(&mut self, len: usize) -> Result<&'a [u8]> {
        self.rest.split_off(..len).ok_or(HdtError::Truncated)
    }

    fn string(&mut self) -> Result<&'a [u8]> {
        let len = memchr::memchr(0, self.rest).ok_or(HdtError::Truncated)?;
        Ok(&self.take(len + 1)?[..len])
    }

    fn control_information(&mut self) -> Result<ControlInformation<'a>> {
        let start = self.at();
        self.take(super::MAGIC.len() + 1)?;
        let format = self.string()?;
        let properties = self.string()?;
        if MEDIUM.checksum(&self.file[start..self.at()]).to_le_bytes() != self.take(2)? {
            return Err(HdtError::Damaged);
        }
        Ok(ControlInformation { format, properties })
    }

    /// The properties of control information whose format has this ending.
    fn control(&mut self, ending: &str) -> Result<&'a str> {
        let ControlInformation { format, properties } = self.control_information()?;
        std::str::from_utf8(properties)
            .ok()
            .filter(|_| format.ends_with(ending.as_bytes()))
            .ok_or(HdtError::Unusual)
    }

    fn dictionary(&mut self) -> Result<[Section; 4]> {
        let format = self.control_information()?.format;
        if !format.ends_with(b"dictionaryFour>") {
            let local_name = format.rsplit(|&byte| byte == b'#').next().unwrap_or_default();
            let local_name = local_name.strip_suffix(b">").unwrap_or(local_name);
            let shown = &local_name[..local_name.len().min(LONGEST_FORMAT_NAME)];
            return Err(HdtError::Dictionary(shown.escape_ascii().to_string()));
        }
        Ok([self.section()?, self.section()?, self.section()?, self.section()?])
    }

    /// The head of a structure: its kind, `bytes` more bytes, some numbers and their checksum.
    fn head<const N: usize>(&mut self, kind: u8, bytes: usize) -> Result<(&'a [u8], [usize; N])> {
        let (start, first, mut numbers) = (self.at(), self.take(1 + bytes)?, [0; N]);
        numbers
            .iter_mut()
            .try_for_each(|own| take_number(&mut self.rest).map(|number| *own = number))
            .ok_or(HdtError::Truncated)?;
        if [SHORT.checksum(&self.file[start..self.at()])] != self.take(1)? {
            return Err(HdtError::Damaged);
        }
        (first[0] == kind).then_some((&first[1..], numbers)).ok_or(HdtError::Unusual)
    }

    fn data(&mut self, len: usize) -> Result<Range<usize>> {
        let start = self.at();
        self.take(len).and_then(|_| self.take(4))?;
        self.checked.push(start..start + len);
        Ok(start..start + len)
    }

    fn packed(&mut self, width: usize, len: usize) -> Result<Sequence> {
        let bits = width.checked_mul(len).filter(|_| width <= 64).ok_or(HdtError::Unusual)?;
        // Some writers give an empty list a byte, whose checksum is then not 0.
        let spare = bits == 0 && !self.rest.starts_with(&[0; 4]);
        Ok(Sequence { start: self.data(bits.div_ceil(8) + usize::from(spare))?.start, width, len })
    }

    fn sequence(&mut self) -> Result<Sequence> {
        self.head(1, 1).and_then(|(width, [len])| self.packed(width[0].into(), len))
    }

    fn bitmap(&mut self) -> Result<Sequence> {
        self.head(1, 0).and_then(|(_, [len])| self.packed(1, len))
    }

    fn section(&mut self) -> Result<Section> {
        let (_, [len, bytes, block]) = self.head(2, 0)?;
        Ok(Section { len, block: block.max(1), offsets: self.sequence()?, text: self.data(bytes)? })
    }
}

fn property<'a>(properties: &'a str, name: &str) -> Option<&'a str> {
    properties.split(';').find_map(|own| own.strip_prefix(name)?.strip_prefix('='))
}

impl Layout {
    pub fn of(file: &[u8]) -> Result<Self> {
        let mut cursor = Cursor { file, rest: file, checked: Vec::new() };
        cursor.control("HDTv1>")?;
        let header = property(cursor.control("")?, "length").and_then(|len| len.parse().ok());
        cursor.take(header.ok_or(HdtError::Unusual)?)?;
        let dictionary = cursor.dictionary()?;
        property(cursor.control("triplesBitmap>")?, "order")
            .filter(|&order| order == "1")
            .ok_or(HdtError::Unusual)?;
        let (last_pairs, last_objects) = (cursor.bitmap()?, cursor.bitmap()?);
        let (predicates, objects) = (cursor.sequence()?, cursor.sequence()?);
        if last_objects.len < objects.len {
            return Err(HdtError::Damaged);
        }
        Ok(Self {
            dictionary,
            last_pairs,
            last_objects,
            predicates,
            objects,
            checked: cursor.checked,
        })
    }

    /// `passed` hears of the bytes that have been looked at.
    pub fn verify(&self, file: &[u8], passed: impl Fn(usize)) -> Result<()> {
        let is_whole = |range: &Range<usize>| {
            let pieces = file[range.clone()].chunks(1 << 20).inspect(|piece| passed(piece.len()));
            file[range.end..].starts_with(&pieces.fold(0, crc32c::crc32c_append).to_le_bytes())
        };
        if self.checked.iter().all(is_whole) { Ok(()) } else { Err(HdtError::Damaged) }
    }
}
