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
    /// How its images are sampled.
    pub choices: pixelbend_ir::sampling::Choices,
    /// Whether a Shadertoy project gives its Sound tab, as a row of samples, in place of its picture.
    pub wants_sound: bool,
}
