//! Tells what a file is from how it begins.

pub enum Format {
    Kernel,
    Graph,
    Shader,
    /// Shadertoy's JSON.
    Project,
    Assembly,
    WebPage,
}

impl Format {
    pub fn is_glsl(&self) -> bool {
        matches!(self, Self::Shader | Self::Project)
    }

    pub fn of(text: &str, filename: &str) -> Self {
        let text = text.trim_start();
        let begins = |prefix: &&str| text.get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix));
        let (word, rest) = text.split_at(text.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(0));
        let argument = rest.trim_start().chars().next().unwrap_or_default();
        let is_statement = match word {
            "version" => argument.is_ascii_digit(),
            "name" | "kernel" | "parameter" | "texture" | "bytes" => argument == '"',
            _ => text.starts_with(';'),
        };
        if ["<!doctype html", "<html"].iter().any(begins) {
            Self::WebPage
        } else if ["<?xml", "<!", "<graph"].iter().any(begins) {
            Self::Graph
        } else if text.starts_with(['{', '['])
            && text.trim_start_matches(|c: char| "{[".contains(c) || c.is_whitespace()).starts_with('"')
        {
            Self::Project
        } else if is_statement {
            Self::Assembly
        } else if pixelbend_lang::is_shader(text, filename) {
            Self::Shader
        } else {
            Self::Kernel
        }
    }
}

/// The kinds of file that get passed by mistake.
pub fn foreign(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [0x89, b'P', b'N', b'G', ..] => Some("a PNG image"),
        [0xff, 0xd8, 0xff, ..] => Some("a JPEG image"),
        [b'G', b'I', b'F', b'8', ..] => Some("a GIF image"),
        [b'P', b'K', 3, 4, ..] | [0x1f, 0x8b, ..] => Some("a compressed archive"),
        [b'F' | b'C' | b'Z', b'W', b'S', 1..=64, ..] => Some("a Flash movie"),
        _ => None,
    }
}
