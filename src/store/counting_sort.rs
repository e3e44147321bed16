//! The placement pass of a stable counting sort. The caller has already counted each row's values.

/// Sorts `(row, value)` pairs by row into `values`, and keeps their order within a row.
///
/// On entry, `cursors` holds the number of pairs in each row. On return, it holds where each row
/// ends. `base` is added to those ends, for a caller whose `values` are part of a longer array.
///
/// With a `base` of 0, the pairs `(1, a)`, `(0, b)`, `(1, c)` and the counts `[1, 2]` give the
/// values `[b, a, c]` and the ends `[1, 3]`.
#[inline(always)]
pub(crate) fn counting_sort<T>(
    pairs: impl Iterator<Item = (usize, T)>,
    cursors: &mut [u64],
    values: &mut [T],
    base: u64,
) {
    let mut row_start = base;
    for cursor in cursors.iter_mut() {
        let row_len = *cursor;
        *cursor = row_start;
        row_start += row_len;
    }
    // Callers pass flattened iterators, which `for_each` runs as plain nested loops.
    pairs.for_each(
        #[inline(always)]
        |(row, value)| {
            values[(cursors[row] - base) as usize] = value;
            cursors[row] += 1;
        },
    );
}
