//! The code that the host puts around a shader. It is GLSL too, and is parsed apart from the author's, whose macros
//! and line numbers it therefore leaves alone.

use std::sync::OnceLock;

use pixelbend_ir::{Metadata, MetadataValue, Span};
use rustc_hash::{FxHashMap, FxHashSet};
use typed_arena::Arena;

use crate::ast::Unit;
use crate::lexer::{Kind, Token, lex, scan};
use crate::report::Report;

/// The variables that every shader has. Those with no value get one from the pass.
const PROVIDED: [(&str, &str); 25] = [
    ("gl_Vertex", "vec4 gl_Vertex = vec4(2.0 * gl_Uv - 1.0, 0.0, 1.0);"),
    ("gl_MultiTexCoord0", "vec4 gl_MultiTexCoord0 = vec4(gl_Uv, 0.0, 1.0);"),
    ("gl_ModelViewProjectionMatrix", "const mat4 gl_ModelViewProjectionMatrix = mat4(1.0);"),
    ("gl_PointSize", "float gl_PointSize;"),
    ("gl_FragData", "vec4 gl_FragData[1];"),
    ("gl_FragDepth", "float gl_FragDepth;"),
    ("gl_Position", "vec4 gl_Position;"),
    ("gl_FrontFacing", "const bool gl_FrontFacing = true;"),
    ("gl_PointCoord", "vec2 gl_PointCoord = gl_Uv;"),
    ("gl_Color", "const vec4 gl_Color = vec4(1.0);"),
    ("gl_TexCoord", "vec4 gl_TexCoord[1] = { vec4(gl_Uv, 0.0, 1.0) };"),
    ("gl_DepthRange", "const struct { float near, far, diff; } gl_DepthRange = { 0.0, 1.0, 1.0 };"),
    ("gl_MaxDrawBuffers", "const int gl_MaxDrawBuffers = 1;"),
    ("gl_MaxTextureImageUnits", "const int gl_MaxTextureImageUnits = 16;"),
    ("gl_MaxCombinedTextureImageUnits", "const int gl_MaxCombinedTextureImageUnits = 32;"),
    ("gl_MaxVertexTextureImageUnits", "const int gl_MaxVertexTextureImageUnits = 16;"),
    ("gl_MaxVertexAttribs", "const int gl_MaxVertexAttribs = 16;"),
    ("gl_MaxVertexUniformVectors", "const int gl_MaxVertexUniformVectors = 256;"),
    ("gl_MaxFragmentUniformVectors", "const int gl_MaxFragmentUniformVectors = 224;"),
    ("gl_MaxVaryingVectors", "const int gl_MaxVaryingVectors = 15;"),
    ("gl_MaxVertexOutputVectors", "const int gl_MaxVertexOutputVectors = 16;"),
    ("gl_MaxFragmentInputVectors", "const int gl_MaxFragmentInputVectors = 15;"),
    ("gl_MinProgramTexelOffset", "const int gl_MinProgramTexelOffset = -8;"),
    ("gl_MaxProgramTexelOffset", "const int gl_MaxProgramTexelOffset = 7;"),
    ("ftransform", "vec4 ftransform() { return vec4(2.0 * gl_Uv - 1.0, 0.0, 1.0); }"),
];

/// A function of the library, with its name.
type Definition = (&'static str, Vec<Token<'static>>);

/// The types that a letter stands for in the library.
const GENERICS: [(&str, &[&str]); 3] =
    [("T", &["float", "vec2", "vec3", "vec4"]), ("P", &["vec3", "vec4"]), ("S", &["samplerCube", "sampler3D"])];

fn definitions(files: [&'static str; 2]) -> Vec<Definition> {
    let mut functions = Vec::<Vec<_>>::new();
    let mut depth = 0;
    for token in files.into_iter().flat_map(scan) {
        if depth == 0 && token.starts_line {
            functions.push(Vec::new());
        }
        depth += i32::from(token.is("{")) - i32::from(token.is("}"));
        functions.last_mut().into_iter().for_each(|function| function.push(token));
    }
    functions.into_iter().map(|tokens| (tokens[1].text, tokens)).collect()
}

/// The built-ins that are written in GLSL. Only a shader that `has_atlases` gets the whole sampler.
fn library(has_atlases: bool) -> &'static [Definition] {
    static LIBRARIES: [OnceLock<Vec<Definition>>; 2] = [OnceLock::new(), OnceLock::new()];
    let sampler = if has_atlases { include_str!("sampler.glsl") } else { include_str!("flat.glsl") };
    LIBRARIES[usize::from(has_atlases)].get_or_init(|| definitions([sampler, include_str!("library.glsl")]))
}

/// Their names.
pub fn library_names<'a>() -> impl Iterator<Item = &'a str> {
    library(true).iter().map(|function| function.0).filter(|name| !name.starts_with("gl_"))
}

/// Host code that is being put together.
pub struct Host<'a> {
    arena: &'a Arena<u8>,
    tokens: Vec<Token<'a>>,
    /// The names that occur in the author's code.
    mentioned: FxHashSet<&'a str>,
    /// What an error in the following code points to.
    pub span: Span,
    /// For the parameters that it declares.
    pub metadata: FxHashMap<String, Metadata>,
}

impl<'a> Host<'a> {
    /// Begins with the built-in variables and functions that the author's tokens mention.
    pub fn new(author: &[Token<'a>], has_atlases: bool, span: Span, arena: &'a Arena<u8>) -> Self {
        let names = |tokens: &[Token<'a>]| {
            tokens.iter().filter(|token| token.kind == Kind::Name).map(|token| token.text).collect::<Vec<_>>()
        };
        let mut this = Self {
            arena,
            tokens: Vec::new(),
            mentioned: names(author).into_iter().collect(),
            span,
            metadata: FxHashMap::default(),
        };
        this.add("vec2 gl_Uv, gl_ViewportSize; vec4 gl_FragCoord, gl_FragColor;");
        PROVIDED.into_iter().for_each(|(name, code)| this.add_for(name, code));

        let mut wanted = this.mentioned.clone();
        if wanted.contains("transition") {
            wanted.insert("gl_biased");
        }
        for (name, tokens) in library(has_atlases).iter().rev() {
            if wanted.contains(name) {
                wanted.extend(names(tokens));
            }
        }
        for (_, tokens) in library(has_atlases).iter().filter(|function| wanted.contains(function.0)) {
            let found = GENERICS.into_iter().find(|(letter, _)| tokens.iter().any(|token| token.is(letter)));
            let generic = found.map(|(letter, _)| letter);
            for &ty in found.map_or(&[""][..], |(_, types)| types) {
                let text = |token: &Token<'a>| if Some(token.text) == generic { ty } else { token.text };
                this.tokens.extend(tokens.iter().map(|token| Token { text: text(token), span, ..*token }));
            }
        }
        this
    }

    pub fn mentions(&self, name: &str) -> bool {
        self.mentioned.contains(name)
    }

    /// Makes sure that a variable of every shader is there, for the host's own use.
    pub fn provide(&mut self, name: &'static str) {
        if self.mentioned.insert(name) {
            PROVIDED.into_iter().filter(|provided| provided.0 == name).for_each(|(_, code)| self.add(code));
        }
    }

    pub fn add(&mut self, code: &str) {
        let span = self.span;
        self.tokens.extend(scan(self.arena.alloc_str(code)).map(|token| Token { span, ..token }));
    }

    /// Adds the code only if the author mentions the name.
    pub fn add_for(&mut self, name: &str, code: &str) {
        if self.mentions(name) {
            self.add(code);
        }
    }

    /// Declares a parameter that says what it is for.
    pub fn parameter(&mut self, declaration: &str, purpose: &str) {
        self.add(&format!("uniform {declaration};"));
        let name = scan(declaration).nth(1).map_or("", |token| token.text);
        self.metadata.insert(name.into(), vec![("parameterType".into(), MetadataValue::Text(purpose.into()))]);
    }

    /// Parses all that has been added since the last time.
    pub fn take(&mut self, report: &mut Report) -> Option<Unit<'a>> {
        self.tokens.push(Token { span: self.span, ..lex("")[0] });
        crate::parser::unit(&std::mem::take(&mut self.tokens), report)
    }
}
