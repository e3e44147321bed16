//! Compresses, archives and damages the files that the tests give to the program.

use std::io::{Cursor, Read, Write};

/// Packs `bytes` in the format of a file ending. An archive holds them as the file `dump.nt`.
pub fn compressed(ending: &str, bytes: &[u8]) -> Vec<u8> {
    match ending {
        "gz" => gzip(bytes),
        "bz2" => read_all(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast())),
        "xz" => read_all(liblzma::read::XzEncoder::new(bytes, 0)),
        "zst" => {
            let mut encoder = zstd::stream::read::Encoder::new(bytes, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            read_all(encoder)
        }
        "tar.gz" => gzip(tar(&[("dump.nt", bytes)])),
        "tar" => tar(&[("dump.nt", bytes)]),
        "zip" => zip(&[("dump.nt", bytes)]),
        _ => panic!("unknown ending {ending}"),
    }
}

fn read_all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn gzip(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// A tar archive of `members`, each a file name with its content.
pub fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

/// A zip archive of `members`, each a file name with its content.
pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for &(name, bytes) in members {
        writer.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// A copy of `bytes` in which the bits of `mask` are inverted in the byte at `offset`.
pub fn flip_bits(bytes: &[u8], offset: usize, mask: u8) -> Vec<u8> {
    let mut damaged = bytes.to_vec();
    damaged[offset] ^= mask;
    damaged
}
