//! From the text of one shader, or of one tab, to a kernel for each of its passes.
//!
//! The author's code is parsed by itself. The host's declarations go before and after it.

use std::sync::Arc;

use pixelbend_ir::sampling::{Filtering, Layers, Sampling, Wrap};
use pixelbend_ir::{Diagnostic, Interface, Metadata, Span};
use typed_arena::Arena;

use super::dialect::{self, Dialect};
use super::host::Host;
use super::isf::Header;
use super::shadertoy::{CHANNELS, Channel, Channels, Tab};
use super::wiring::Stage;
use super::{defaults, feedback};
use crate::ast::{self, Item, Unit};
use crate::lexer::{Excerpt, Token};
use crate::lower::shader::{Budget, Feed, Module, Pass, Sampler, Sections, Size, Slot, Target};
use crate::preprocess::Preprocessed;
use crate::report::Report;
use crate::types::{Language, Ty};
use crate::{File, Options, parser, preprocess};

/// Some GLSL, and what its host has set up for it.
#[derive(Clone, Copy)]
pub struct Script<'s> {
    /// They are read as one. The last is the shader's own.
    pub files: &'s [File],
    pub vertex: Option<&'s File>,
    /// Those that it may be in.
    pub dialects: &'s [Dialect],
    pub header: &'s Header,
    pub channels: Option<&'s Channels>,
    /// The buffers that a plain shader knows by name.
    pub feedback: &'s [feedback::Buffer],
    /// The buffer that its last pass fills, and whether that pass is the picture.
    pub writes: Option<usize>,
    pub is_shown: bool,
}

/// What a script has become.
pub struct Lowered {
    pub dialect: Dialect,
    /// What its pragmas have set.
    pub settings: Metadata,
    pub stages: Vec<Stage>,
}

/// The author's fragment or vertex shader.
struct Parsed<'a> {
    tokens: Vec<Token<'a>>,
    settings: Metadata,
    unit: Unit<'a>,
}

/// The host's prologue, the author's code, and the host's epilogue, which has `gl_main`.
struct Surrounded<'a> {
    prologue: Unit<'a>,
    author: Unit<'a>,
    epilogue: Unit<'a>,
}

fn parse<'a>(
    source: &'a [Excerpt],
    options: &'a Options,
    arena: &'a Arena<u8>,
    report: &mut Report,
) -> Option<Parsed<'a>> {
    let Preprocessed { tokens, settings } = preprocess::run(source, Language::Glsl, options, arena, report)?;
    parser::unit(&tokens, report).map(|unit| Parsed { tokens, settings, unit })
}

fn start_of(file: &File) -> Span {
    Span { start: file.start, end: file.start }
}

impl<'a> Surrounded<'a> {
    fn sections(&'a self, dialect: Dialect, entry_point: &'a str, vertex: Option<&'a Self>) -> Sections<'a> {
        let Self { prologue, author, epilogue } = self;
        let has_usual_uniforms = !matches!(dialect, Dialect::Isf | Dialect::Transition);
        Sections {
            prologue,
            author,
            epilogue,
            entry_point,
            vertex: vertex.map(|vertex| &vertex.author),
            has_usual_uniforms,
        }
    }
}

impl Script<'_> {
    pub fn lower(self, options: &Options, budget: &mut Budget, report: &mut Report) -> Option<Lowered> {
        let (arena, compounds) = (Arena::new(), Arena::new());
        let excerpt = |file: &File| Excerpt::joined(&file.text, file.start);
        let excerpts: Vec<_> = self.files.iter().map(excerpt).collect();
        let vertex_excerpts: Vec<_> = self.vertex.into_iter().map(excerpt).collect();
        let Parsed { tokens, mut settings, unit: mut author } = parse(&excerpts, options, &arena, report)?;
        let (dialect, span) = Dialect::of(&author, self.dialects, start_of(self.files.last()?), report)?;
        if dialect == Dialect::Transition {
            defaults::read(&mut author, &arena, report);
        }
        let mut vertex =
            self.vertex.map_or(Some(None), |_| parse(&vertex_excerpts, options, &arena, report).map(Some))?;
        settings.extend(vertex.iter_mut().flat_map(|vertex| vertex.settings.drain(..)));
        let declared = Interface { metadata: settings, ..Interface::default() };
        let edge = options.choices.edge.or(declared.text("edge").and_then(Wrap::named)).unwrap_or(Wrap::Clamp);
        let vertex_tokens = vertex.as_ref().map_or(&[][..], |vertex| &vertex.tokens);
        let is_layered = |token: &Token| token.is("samplerCube") || token.is("sampler3D");
        let has_atlases = self.has_atlases(options, &declared) || tokens.iter().chain(vertex_tokens).any(is_layered);
        // Paper's host, which this uniform of its vertex shader tells, leaves the top row of a picture at v = 0.
        let is_top_down = vertex_tokens.iter().any(|token| token.is("u_worldWidth"));

        let mut host = Host::new(&tokens, has_atlases, span, &arena);
        let main = format!("vec4 gl_main() {{ {} }}", dialect.main(&host, &author, report));
        let fragment_code = self.surround(dialect, author, &mut host, &main, report)?;
        let vertex_code = match vertex {
            Some(vertex) => Some(self.surround_vertex(dialect, vertex, has_atlases, &arena, report)?),
            None => None,
        };

        let usual = Sampling { edge: Some(edge), filter: None, is_top_down };
        let slot_for = |name: &str, layers| self.slot(name, layers, options, &declared, usual);
        let entry = dialect.entry_point();
        let sections = fragment_code.sections(dialect, entry.name, vertex_code.as_ref());
        let mut fragment = Module::new(sections, &slot_for, None, &compounds, budget, report)?;
        if !fragment.has_entry_point(entry.result, entry.parameters) {
            report.error(span, format!("this must be `{}`", entry.spelling));
            return None;
        }
        fragment.describe(host.metadata);
        let vertex = match &vertex_code {
            Some(code) => Some(Module::new(
                code.sections(dialect, "main", None),
                &slot_for,
                Some(&fragment),
                &compounds,
                budget,
                report,
            )?),
            None => None,
        };

        let lower = |(pass, writes): (Pass, _)| {
            let kernel = fragment.kernel(vertex.as_ref().filter(|_| pass.main == "gl_main"), pass, budget, report)?;
            Some(Stage { kernel: Arc::new(kernel), slots: fragment.slots(), writes, span })
        };
        let stages = self.passes(dialect, edge, options, span).into_iter().map(lower).collect::<Option<_>>()?;
        Some(Lowered { dialect, settings: declared.metadata, stages })
    }

    fn has_atlases(self, options: &Options, declared: &Interface) -> bool {
        let is_mipmapped = |sampling: &Sampling| sampling.filter == Some(Filtering::Mipmap);
        let mut channels = self.channels.into_iter().flatten();
        channels.any(|channel| is_mipmapped(&channel.sampling) || channel.sampler.layers != Layers::Flat)
            || options.choices.inputs.iter().any(|(_, sampling)| is_mipmapped(sampling))
            || declared.metadata.iter().any(|(key, _)| key.starts_with("sampling."))
    }

    /// `usual` is for what neither the caller, a project nor a pragma says.
    fn slot(self, name: &str, layers: Layers, options: &Options, declared: &Interface, usual: Sampling) -> Slot {
        let channel = CHANNELS.iter().position(|&channel| channel == name);
        let Channel { feed, sampling, sampler } = match channel.zip(self.channels) {
            Some((index, channels)) => channels[index].clone(),
            None => {
                let words = declared.text(&format!("sampling.{name}")).unwrap_or_default();
                let stated = Sampling::parse(words.split_whitespace()).unwrap_or_default();
                let is_top_down = stated.is_top_down || usual.is_top_down || layers != Layers::Flat;
                let buffer = self.header.buffers.iter().position(|buffer| buffer.name == name);
                let size = buffer.map_or(Size::Own, Size::Buffer);
                let sampler =
                    Sampler { size, is_black_if_empty: channel.is_some() && buffer.is_none(), ..Sampler::default() };
                let feed = buffer.map_or_else(|| feedback::feed_for(name, self.feedback), Feed::Buffer);
                Channel { feed, sampling: Sampling { is_top_down, ..stated }, sampler }
            }
        };
        let Sampling { edge, filter, is_top_down } = options.choices.of(feed.input().unwrap_or_default(), sampling);
        let (edge, filter) = (edge.or(usual.edge).unwrap_or_default(), filter.unwrap_or_default());
        Slot { sampler: Sampler { edge, filter, is_top_down, ..sampler }, feed }
    }

    fn surround<'a>(
        self,
        dialect: Dialect,
        mut author: Unit<'a>,
        host: &mut Host<'a>,
        main: &str,
        report: &mut Report,
    ) -> Option<Surrounded<'a>> {
        // The host declares the buffers.
        author.items.retain(|item| {
            !matches!(item, Item::Variable(ast::Role::Parameter, uniform)
                if matches!(uniform.ty.plain(), Ty::Image(_)) && self.header.has_buffer(uniform.name.text))
        });
        self.header.prologue(host);
        dialect.prologue(host, &author, &self.files.last()?.text, self.channels);
        let prologue = host.take(report)?;
        host.add(main);
        self.header.epilogue(host);
        Some(Surrounded { prologue, author, epilogue: host.take(report)? })
    }

    fn surround_vertex<'a>(
        self,
        dialect: Dialect,
        Parsed { tokens, unit, .. }: Parsed<'a>,
        has_atlases: bool,
        arena: &'a Arena<u8>,
        report: &mut Report,
    ) -> Option<Surrounded<'a>> {
        let Some(span) = dialect::definition(&unit, "main") else {
            report.add(
                Diagnostic::error(start_of(self.vertex?), "the vertex shader has no `main`")
                    .help("define `void main()`"),
            );
            return None;
        };
        let mut host = Host::new(&tokens, has_atlases, span, arena);
        host.provide("gl_Position");
        let main = "void gl_main() { main(); } vec4 gl_position() { return gl_Position; }";
        // Only ISF gives its vertex shader what it gives the other.
        self.surround(if dialect == Dialect::Isf { dialect } else { Dialect::Plain }, unit, &mut host, main, report)
    }

    /// Each with the buffer that it fills.
    fn passes(
        self,
        dialect: Dialect,
        edge: Wrap,
        options: &Options,
        span: Span,
    ) -> Vec<(Pass<'static>, Option<usize>)> {
        let Header { buffers, passes, .. } = self.header;
        let is_cube = dialect == Dialect::Shadertoy(Tab::Cube);
        let last = Pass {
            index: passes.len().max(1) - 1,
            target: match self.writes {
                Some(_) if is_cube => Target::Buffer { index: 0, is_float: true },
                Some(_) => Target::FrameBuffer,
                None => Target::Frame,
            },
            buffers: buffers.len().max(is_cube.into()),
            main: if passes.last().is_some_and(Option::is_some) { "gl_present" } else { "gl_main" },
            supersample: if self.is_shown { options.choices.supersample } else { 1 },
            edge,
            span,
        };
        let filling = |(pass, &buffer): (usize, &Option<usize>)| {
            let target = Target::Buffer { index: buffer?, is_float: buffers[buffer?].is_float };
            Some((Pass { index: pass, target, main: "gl_main", supersample: 1, ..last }, buffer))
        };
        passes.iter().enumerate().filter_map(filling).chain([(last, self.writes)]).collect()
    }
}
