pub(super) mod cpu_time;
pub(super) mod emitter;
pub(super) mod parsers;
pub(super) mod request;
pub(super) mod workers;
