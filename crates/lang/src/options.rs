//! What a caller may ask of the front end.

/// How to read a source.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// Macros to start with, as names and replacement texts.
    pub defines: Vec<(String, String)>,
    /// Whether to refuse what Flash lacks. It also sets `AIF_FLASH_TARGET`, unless `defines` does.
    pub flash: bool,
    /// Whether a kernel computes what the bytecode from Adobe's compiler did in Flash.
    pub flash_semantics: bool,
}
