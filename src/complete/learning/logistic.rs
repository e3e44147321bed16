//! A fast logistic function (sigmoid), which turns log-odds into a probability.

use std::f32::consts::{LN_2, LOG2_E};

/// Computes `1 / (1 + exp(−log_odds))` to about five digits.
///
/// Unlike the standard library's `exp`, this is plain arithmetic, which the compiler can vectorise.
/// It writes `exp(−log_odds)` as `2^whole · 2^fraction`. A polynomial gives the second factor, and
/// `whole` is then added to the exponent bits of that float.
#[inline]
pub(super) fn logistic(log_odds: f32) -> f32 {
    // Adding 1.5 · 2²³ rounds a small float to an integer, and leaves that in the lowest bits.
    const ROUNDING: f32 = 12_582_912.0;
    const FRACTION_BITS: u32 = 23;
    const MAX_EXPONENT: f32 = 60.0;
    // The Taylor series of 2^x, from the highest power down.
    const COEFFICIENTS: [f32; 6] = [0.001_333_4, 0.009_618_1, 0.055_504_1, 0.240_226_5, LN_2, 1.0];

    let exponent = (-log_odds * LOG2_E).clamp(-MAX_EXPONENT, MAX_EXPONENT);
    let rounded = exponent + ROUNDING;
    let fraction = exponent - (rounded - ROUNDING);
    let power = COEFFICIENTS.into_iter().fold(0.0, |sum, coefficient| sum * fraction + coefficient);
    let whole_as_exponent = rounded.to_bits() << FRACTION_BITS;
    let exponential = f32::from_bits(power.to_bits().wrapping_add(whole_as_exponent));
    1.0 / (1.0 + exponential)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_logistic_function_agrees_with_the_library() {
        for log_odds in (-4000..4000).map(|step| step as f32 / 100.0) {
            let exact = 1.0 / (1.0 + f64::from(-log_odds).exp());
            assert!((f64::from(logistic(log_odds)) / exact - 1.0).abs() < 2e-5, "{log_odds}");
        }
        assert!(logistic(f32::MAX) == 1.0 && logistic(f32::MIN) < 1e-17);
    }
}
