//! The reader of HDT on damaged files.

use crate::read::agreement::read_hdt;

#[test]
fn hdt_with_any_byte_changed_is_read_or_refused() {
    let file = include_bytes!("../../../tests/data/tiny.hdt");
    let whole = read_hdt(file).unwrap();
    let mut refused = 0;
    for position in 0..file.len() {
        for flipped_bits in [1, 0x80, 0xff] {
            let mut changed = file.to_vec();
            changed[position] ^= flipped_bits;
            refused += usize::from(read_hdt(&changed).is_none());
        }
        assert!(read_hdt(&file[..position]).is_none_or(|read| read == whole), "{position}");
    }
    assert!(!whole.is_empty() && refused > 0);
}
