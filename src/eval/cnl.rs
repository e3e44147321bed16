//! Reads `.cnl` files: a cluster a line, as ids.

use std::io::{BufRead, BufReader, Read};

use crate::error::{Error, Result};
use crate::store::{RowBuffer, Rows, Store};

/// No id is longer, with the share that may follow it.
const LONGEST_WORD: usize = 64;

/// The clusters, each in ascending order. A line may start with the cluster's
/// number and `>`, and an id may end in `:` and a share, which is ignored.
pub(crate) fn read_clusters(store: &Store, input: impl Read, file: &str) -> Result<Rows<u64>> {
    let mut input = BufReader::with_capacity(1 << 20, input.chain(&b"\n"[..]));
    let (mut rows, mut buffer) = (Rows::new(store)?, RowBuffer::default());
    let (mut word, mut line, mut in_comment, mut in_cluster, mut before) =
        (Vec::new(), 1, false, false, 0);
    loop {
        let bytes = input.fill_buf().map_err(|error| Error::input(file, error))?;
        if bytes.is_empty() {
            break;
        }
        for &byte in bytes {
            in_comment |= byte == b'#';
            if !byte.is_ascii_whitespace() && !in_comment && word.len() < LONGEST_WORD {
                word.push(byte);
            } else if !word.is_empty() {
                if in_cluster || !word.ends_with(b">") {
                    buffer.values.push(id(&word).ok_or_else(|| Error::Syntax {
                        file: file.to_owned(),
                        line,
                        message: format!(
                            "{:?} is not an id; a .cnl line is numbers with spaces between",
                            String::from_utf8_lossy(&word)
                        ),
                    })?);
                    in_cluster = true;
                }
                word.clear();
            }
            if byte == b'\r' || byte == b'\n' && before != b'\r' {
                if in_cluster {
                    rows.end_row(&mut buffer)?;
                }
                (line, in_comment, in_cluster) = (line + 1, false, false);
            }
            before = byte;
        }
        let len = bytes.len();
        input.consume(len);
        rows.append(&mut buffer)?;
    }
    (0..rows.view().len()).for_each(|row| rows.row_mut(row).sort_unstable());
    Ok(rows)
}

fn id(word: &[u8]) -> Option<u64> {
    std::str::from_utf8(word).ok()?.split(':').next()?.parse().ok()
}
