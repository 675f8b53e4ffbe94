//! Flash bytecode (.pbj) and its assembly text (.pba), to and from IR.
//!
//! Bytes and text both become a list of records. Reading gives each opcode the meaning that it had in Flash, and
//! exporting works around the places where that differs from the language.

mod assemble;
mod binary;
mod declarations;
mod disassemble;
mod export;
mod lower;
mod opcode;
mod record;
mod substitutes;

pub use export::export;
use pixelbend_ir::{Diagnostic, Kernel};

/// Whether bytes begin as bytecode does.
pub fn is_bytecode(bytes: &[u8]) -> bool {
    // In Latin-1 text the same bytes are signs and spaces, but no text holds a zero.
    matches!(bytes, [0xa4 | 0xa5, ..]) || matches!(bytes, [0xa0..=0xa3, ..]) && bytes.contains(&0)
}

/// Compiles bytecode. An error's span is in bytes.
pub fn compile_bytecode(bytes: &[u8]) -> Result<Kernel, Diagnostic> {
    lower::kernel(&binary::read(bytes)?, bytes.len())
}

/// Compiles assembly text.
pub fn compile_assembly(text: &str) -> Result<Kernel, Diagnostic> {
    lower::kernel(&assemble::parse(text)?.records, text.len())
}

/// The bytecode for assembly text. Only the syntax is checked, so that files which Flash refuses can be written too.
pub fn assemble(text: &str) -> Result<Vec<u8>, Diagnostic> {
    Ok(assemble::parse(text)?.bytes)
}

/// Text that assembles to the very same bytes.
pub fn disassemble(bytes: &[u8]) -> Result<String, Diagnostic> {
    Ok(disassemble::listing(bytes, &binary::read(bytes)?))
}
