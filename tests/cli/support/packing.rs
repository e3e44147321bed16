//! Compresses and archives what the tests read.

use std::io::{Cursor, Read, Write};

use crate::support::sandbox::gzip;

fn all(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn compressed(ending: &str, bytes: &[u8]) -> Vec<u8> {
    match ending {
        "gz" => gzip(bytes),
        "bz2" => all(bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast())),
        "xz" => all(liblzma::read::XzEncoder::new(bytes, 0)),
        "zst" => {
            let mut encoder = zstd::stream::read::Encoder::new(bytes, 1).unwrap();
            encoder.include_checksum(true).unwrap();
            all(encoder)
        }
        "tar.gz" => gzip(tar(&[("dump.nt", bytes)])),
        "tar" => tar(&[("dump.nt", bytes)]),
        _ => zip(&[("dump.nt", bytes)]),
    }
}

pub fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut builder = tar::Builder::new(Vec::new());
    for &(name, bytes) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(bytes.len() as u64);
        builder.append_data(&mut header, name, bytes).unwrap();
    }
    builder.into_inner().unwrap()
}

pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for &(name, bytes) in members {
        writer.start_file(name, zip::write::SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}
