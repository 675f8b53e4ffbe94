//! Diagnostics as a person reads them.

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use pixelbend_ir::{Diagnostic, Span};
use pixelbend_lang::Sources;

/// A diagnostic with its place worked out.
#[derive(Clone, Debug)]
pub struct Message {
    /// What the front end said. For bytecode, its text ends with the offset.
    pub diagnostic: Diagnostic,
    /// The file that it is in, unless that is the main one.
    pub file: Option<String>,
    /// The line and column where it starts, from 1. Columns count UTF-16 units, as JavaScript and editors do.
    pub start: [u32; 2],
    /// Just past its end.
    pub end: [u32; 2],
    /// For bytecode, the offset of the record at fault.
    pub offset: Option<u32>,
    /// All of it as text, with a code frame.
    pub rendered: String,
}

impl Message {
    /// For bytecode, or with no `offset` for a file that cannot be read at all.
    pub(crate) fn in_binary(mut diagnostic: Diagnostic, filename: &str, has_offset: bool) -> Self {
        let offset = diagnostic.span.start;
        if has_offset {
            diagnostic.message += &format!(" (at byte {offset})");
        }
        let level = if diagnostic.is_error() { "error" } else { "warning" };
        let rendered = format!("{level}: {}\n --> {filename}, byte {offset}", diagnostic.message);
        Self { diagnostic, file: None, start: [1, offset + 1], end: [1, offset + 1], offset: Some(offset), rendered }
    }

    pub(crate) fn in_text(diagnostic: Diagnostic, sources: &Sources) -> Self {
        let level = if diagnostic.is_error() { Level::ERROR } else { Level::WARNING };
        let related =
            diagnostic.related.map(|(span, label)| excerpt(sources, span, AnnotationKind::Context, Some(label)));
        let group = level
            .primary_title(&diagnostic.message)
            .element(excerpt(sources, diagnostic.span, AnnotationKind::Primary, None))
            .elements(related)
            .elements(diagnostic.help.as_ref().map(|help| Level::HELP.message(plain(help))));
        let rendered = Renderer::plain().term_width(120).render(&[group]);
        let file = sources.file_at(diagnostic.span.start);
        let [start, end] =
            [diagnostic.span.start, diagnostic.span.end].map(|offset| position(&file.text, offset - file.start));
        Self { diagnostic, file: (file.start > 0).then(|| file.name.clone()), start, end, offset: None, rendered }
    }
}

/// The renderer passes help through as it is, and a terminal must not be given a stranger's control codes.
fn plain(text: &str) -> String {
    text.replace(char::is_control, "\u{fffd}")
}

fn boundary(text: &str, offset: u32) -> usize {
    (0..=text.len().min(offset as usize)).rfind(|&offset| text.is_char_boundary(offset)).unwrap_or(0)
}

fn line_start(text: &str, offset: usize) -> usize {
    text[..offset].rfind('\n').map_or(0, |newline| newline + 1)
}

fn position(text: &str, offset: u32) -> [u32; 2] {
    let before = &text[..boundary(text, offset)];
    let line = before.bytes().filter(|&byte| byte == b'\n').count();
    [line, before[line_start(before, before.len())..].encode_utf16().count()].map(|count| count as u32 + 1)
}

/// The first line of a span, marked.
fn excerpt<'a>(
    sources: &'a Sources,
    span: Span,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    let file = sources.file_at(span.start);
    let (text, span) = (&*file.text, Span { start: span.start - file.start, end: span.end - file.start });
    let start = boundary(text, span.start);
    let (first, last) = (line_start(text, start), text[start..].find('\n').map_or(text.len(), |len| start + len));
    let marked = start - first..boundary(text, span.end).clamp(start, last) - first;
    let line = position(text, span.start)[0] as usize;
    Snippet::source(&text[first..last]).line_start(line).path(&file.name).annotation(kind.span(marked).label(label))
}
