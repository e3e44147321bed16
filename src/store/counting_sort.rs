//! The second half of a counting sort: with the size of each row known, it places the values.

/// Sorts `(row, value)` pairs into `values`, keeping their order within a row. `rows` has each row's
/// size on entry, and on return where it ends, counted so that `values` starts at `base`.
#[inline]
pub(crate) fn counting_sort<T>(
    pairs: impl Iterator<Item = (usize, T)>,
    rows: &mut [u64],
    values: &mut [T],
    base: u64,
) {
    let mut start = base;
    for row in rows.iter_mut() {
        start += std::mem::replace(row, start);
    }
    pairs.for_each(|(row, value)| {
        values[(rows[row] - base) as usize] = value;
        rows[row] += 1;
    });
}
