//! Reading the XML of a graph, with the place of everything in the file.

use pixelbend_ir::limits::{ATTRIBUTES, NESTING};
use pixelbend_ir::{Diagnostic, Span};
use roxmltree::{Document, Node, ParsingOptions};

use crate::ast::Name;
use crate::lexer::Excerpt;
use crate::report::Report;

/// The markup that holds no elements, as its opening and closing.
const OPAQUE: [(&str, &str); 3] = [("<![CDATA[", "]]>"), ("<!--", "-->"), ("<?", "?>")];

/// Parses XML. A document type is refused, so no entity is ever defined or loaded.
pub fn parse(text: &str) -> Result<Document<'_>, Diagnostic> {
    check_limits(text)?;
    Document::parse_with_options(text, ParsingOptions { allow_dtd: false, ..ParsingOptions::default() }).map_err(
        |error| {
            let at = |offset| Span::new(offset, offset);
            if error == roxmltree::Error::DtdDetected {
                let span = at(text.find("<!DOCTYPE").unwrap_or(0));
                return Diagnostic::error(span, "a graph cannot have a DOCTYPE, and entities are never loaded");
            }
            let position = error.pos();
            let line: usize = text.split_inclusive('\n').take(position.row as usize - 1).map(str::len).sum();
            let column: usize = text[line..].chars().take(position.col as usize - 1).map(char::len_utf8).sum();
            Diagnostic::error(
                at(line + column),
                format!("malformed XML: {}", error.to_string().replace(&format!(" at {position}"), "")),
            )
        },
    )
}

/// The parser recurses, and compares each attribute and namespace with all others. So these are counted before it runs.
fn check_limits(text: &str) -> Result<(), Diagnostic> {
    // For each open element, the namespaces in scope.
    let (mut at, mut open) = (0, Vec::new());
    while let Some(skipped) = text[at..].find('<') {
        let (rest, span) = (&text[at + skipped..], Span::new(at + skipped, at + skipped + 1));
        if let Some((_, close)) = OPAQUE.iter().find(|(opening, _)| rest.starts_with(opening)) {
            at += skipped + rest.find(close).unwrap_or(rest.len());
            continue;
        }
        let tag = &rest[..tag_len(rest).unwrap_or(rest.len())];
        let (mut attributes, mut namespaces) = (0, open.last().copied().unwrap_or(0));
        for (equals, _) in unquoted(tag).filter(|&(_, c)| c == '=') {
            let name = tag[..equals].trim_end().rsplit(|c: char| c.is_whitespace() || c == '=').next();
            attributes += 1;
            namespaces += usize::from(name.is_some_and(|name| name.starts_with("xmlns:")));
        }
        if attributes.max(namespaces) > ATTRIBUTES.most {
            return Err(Diagnostic::over(ATTRIBUTES, span));
        }
        if tag.starts_with("</") {
            open.pop();
        } else if !tag.ends_with('/') {
            open.push(namespaces);
        }
        if open.len() > NESTING.most {
            return Err(Diagnostic::over(NESTING, span));
        }
        at += skipped + tag.len();
    }
    Ok(())
}

/// The characters of markup that stand outside quotes, with their offsets.
fn unquoted(text: &str) -> impl Iterator<Item = (usize, char)> {
    let mut quote = None;
    text.char_indices().filter(move |&(_, c)| {
        if quote.is_none() && matches!(c, '"' | '\'') || quote == Some(c) {
            quote = quote.xor(Some(c));
        }
        quote.is_none()
    })
}

/// The offset of the `>` that ends the tag at the start of `text`.
fn tag_len(text: &str) -> Option<usize> {
    unquoted(text).find(|&(_, c)| c == '>').map(|(offset, _)| offset)
}

#[derive(Clone, Copy)]
pub struct Element<'a>(pub Node<'a, 'a>);

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.0.tag_name().name()
    }

    /// The opening `<` and the name.
    pub fn span(self) -> Span {
        Span::new(self.0.range().start, self.0.range().start + 1 + self.tag().len())
    }

    pub fn children(self) -> impl Iterator<Item = Self> {
        self.0.children().filter(Node::is_element).map(Self)
    }

    pub fn all(self, tag: &str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.tag() == tag)
    }

    pub fn optional(self, name: &str) -> Option<Name<'a>> {
        let attribute = self.0.attribute_node(name)?;
        Some(Name { text: attribute.value(), span: Span::new(attribute.range().start, attribute.range().end) })
    }

    pub fn required(self, name: &str, report: &mut Report) -> Option<Name<'a>> {
        let found = self.optional(name);
        if found.is_none() {
            report.error(self.span(), format!("`<{}>` needs a `{name}` attribute", self.tag()));
        }
        found
    }

    /// The code inside it. The parser's own text has lost its offsets, so this reads the markup again.
    pub fn code(self) -> Excerpt {
        let (file, range) = (self.0.document().input_text(), self.0.range());
        let mut at = range.start + tag_len(&file[range.clone()]).map_or(range.len(), |len| len + 1);
        let mut code = Excerpt::default();
        code.push("", at);
        while at < range.end {
            let rest = &file[at..range.end];
            at += if let Some((open, close)) = OPAQUE.iter().find(|(open, _)| rest.starts_with(open)) {
                let len = rest[open.len()..].find(close).unwrap_or(0);
                code.push(if *close == "]]>" { &rest[open.len()..][..len] } else { "" }, at + open.len());
                open.len() + len + close.len()
            } else if rest.starts_with('<') {
                break;
            } else if let Some((entity, _)) = rest.strip_prefix('&').and_then(|rest| rest.split_once(';')) {
                code.push(unescape(entity).unwrap_or(' ').encode_utf8(&mut [0; 4]), at);
                entity.len() + 2
            } else {
                let len = rest.find(['<', '&']).filter(|&len| len > 0).unwrap_or(rest.len());
                code.push(&rest[..len], at);
                len
            };
        }
        code
    }
}

fn unescape(entity: &str) -> Option<char> {
    let named = [("lt", '<'), ("gt", '>'), ("amp", '&'), ("quot", '"'), ("apos", '\'')];
    match entity.strip_prefix('#') {
        Some(number) => {
            char::from_u32(number.strip_prefix('x').map_or(number.parse(), |hex| u32::from_str_radix(hex, 16)).ok()?)
        }
        None => named.into_iter().find(|&(name, _)| name == entity).map(|(_, c)| c),
    }
}
