//! Makes text from the dump safe to put into a page. The dump is not trusted: its text must never
//! become markup, and Unicode's bidirectional controls in it must not reorder the text around it.

use serde::Serialize;

use crate::bidi;
use crate::error::Result;
use crate::write::formats::json;

/// Text for the content of an element. It is not safe in an attribute, as quotes are left as they
/// are.
pub(super) fn html_text(text: &str) -> String {
    bidi::made_visible(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace(char::is_control, "\u{fffd}")
}

/// A value as JSON that cannot end the `<script>` element that holds it.
pub(super) fn script_json(value: &impl Serialize) -> Result<String> {
    Ok(bidi::made_visible(&json::to_json(value)?).replace('<', "\\u003c"))
}
