pub(super) mod grouper;
