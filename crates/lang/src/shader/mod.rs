//! GLSL fragment shaders, in the dialects that people share them in.
//!
//! The author's file is parsed by itself. The host's declarations go before and after it, and each pass is then
//! lowered to a kernel. One pass is the program, and several make a graph.

mod defaults;
mod dialect;
mod host;
mod isf;

use std::sync::Arc;

use dialect::Dialect;
use host::Host;
pub use host::library_names;
use isf::Header;
use pixelbend_ir::{
    Diagnostic, Graph, Interface, Kernel, Metadata, MetadataValue, Node, Program, Role, Source, Span, Step, slots,
};
use typed_arena::Arena;

use crate::ast::{self, Item, Unit};
use crate::lexer::{Excerpt, Kind, scan};
use crate::lower::shader::{Budget, Module, Pass, Sections, Target};
use crate::preprocess::Preprocessed;
use crate::report::Report;
use crate::types::{Compound, Language, Ty};
use crate::{File, Options, Sources, parser, preprocess};

/// Whether some text is GLSL and not a kernel. A file that only includes others tells by its name.
pub fn is_shader(text: &str, filename: &str) -> bool {
    let (mut last, mut looks_like_one) =
        (["", ""], [".glsl", ".frag", ".fs"].iter().any(|ending| filename.ends_with(ending)));
    for token in scan(text) {
        match (last, token.text) {
            (_, "languageVersion") | (["void", "evaluatePixel"], "(") => return false,
            (["kernel", name], "<" | "{") if scan(name).all(|name| name.kind == Kind::Name) => return false,
            (["void" | "vec4", "main" | "mainImage" | "transition"], "(") | ([_, "#"], "version") => {
                looks_like_one = true
            }
            (_, "uniform" | "precision" | "gl_FragColor" | "vec2" | "vec3" | "vec4") => looks_like_one = true,
            _ => {}
        }
        last = [last[1], token.text];
    }
    looks_like_one || isf::find(text).is_some()
}

/// Compiles a shader, with an ISF shader's `vertex` shader if it has one. There is a program unless the diagnostics,
/// which come in source order, hold an error.
pub fn compile_shader(
    sources: &mut Sources,
    vertex: Option<&File>,
    options: &Options,
) -> (Option<Program>, Vec<Diagnostic>) {
    Report::on(sources, |text, report| {
        if options.flash {
            report.error(Span::default(), "Flash cannot run GLSL");
            return None;
        }
        let (arena, compounds) = (Arena::new(), Arena::new());
        let excerpts = [
            Excerpt::joined(text, 0),
            vertex.map_or_else(Excerpt::default, |file| Excerpt::joined(&file.text, file.start)),
        ];
        let header = isf::find(text)
            .map(|json| Header::read(&text[json.clone()], json.start, report))
            .map_or(Some(None), |header| header.map(Some))?;
        let (Preprocessed { tokens, mut settings }, mut author) = parse(&excerpts[0], options, &arena, report)?;
        let (dialect, span) = Dialect::of(&author, header.is_some(), report)?;
        if dialect == Dialect::Transition {
            defaults::read(&mut author, &arena, report);
        }
        let header = header.unwrap_or_default();
        let shader = Shader { dialect, header: &header, text, span };
        let mut host = Host::new(&tokens, span, &arena);
        let main = dialect.main(&host, &author, report);
        let fragment_code = shader.surround(author, &mut host, &format!("vec4 gl_main() {{ {main} }}"), report)?;
        let vertex_code = match vertex {
            Some(file) if dialect != Dialect::Isf => {
                report
                    .error(Span { start: file.start, end: file.start }, "only an ISF shader can have a vertex shader");
                return None;
            }
            Some(file) => {
                let (Preprocessed { tokens, settings: further }, author) =
                    parse(&excerpts[1], options, &arena, report)?;
                settings.extend(further);
                let span = dialect::definition(&author, "main").unwrap_or(Span { start: file.start, end: file.start });
                Some(Shader { span, ..shader }.surround(
                    author,
                    &mut Host::new(&tokens, span, &arena),
                    "void gl_main() { main(); }",
                    report,
                )?)
            }
            None => None,
        };

        let mut budget = Budget::default();
        let fragment = shader.module(&fragment_code, None, &compounds, &mut budget, report)?;
        let vertex = match &vertex_code {
            Some(code) => Some(shader.module(code, Some(&fragment), &compounds, &mut budget, report)?),
            None => None,
        };
        let interface = shader.interface(fragment.interface(), settings, host, &report.sources.file_at(0).name);
        shader.program(interface, |pass| {
            fragment.kernel(vertex.as_ref().filter(|_| pass.main == "gl_main"), pass, &mut budget, report)
        })
    })
}

fn parse<'a>(
    source: &'a Excerpt,
    options: &'a Options,
    arena: &'a Arena<u8>,
    report: &mut Report,
) -> Option<(Preprocessed<'a>, Unit<'a>)> {
    let preprocessed = preprocess::run(source, Language::Glsl, options, arena, report)?;
    parser::unit(&preprocessed.tokens, report).map(|unit| (preprocessed, unit))
}

#[derive(Clone, Copy)]
struct Shader<'s> {
    dialect: Dialect,
    header: &'s Header,
    text: &'s str,
    /// Of the function that the host calls.
    span: Span,
}

impl Shader<'_> {
    /// The host's prologue, the author's code, and the host's epilogue, which ends with `main`.
    fn surround<'a>(
        self,
        mut author: Unit<'a>,
        host: &mut Host<'a>,
        main: &str,
        report: &mut Report,
    ) -> Option<[Unit<'a>; 3]> {
        // The buffers must be the last images, so only the epilogue may declare them.
        author.items.retain(|item| {
            !matches!(item, Item::Variable(ast::Role::Parameter, uniform)
                if matches!(uniform.ty.plain(), Ty::Image(_)) && self.header.has_buffer(uniform.name.text))
        });
        self.header.prologue(host);
        self.dialect.prologue(host, self.text);
        let prologue = host.take(report)?;
        host.add(main);
        self.header.epilogue(host);
        Some([prologue, author, host.take(report)?])
    }

    fn module<'a>(
        self,
        [prologue, author, epilogue]: &'a [Unit<'a>; 3],
        fragment: Option<&Module<'a>>,
        compounds: &'a Arena<Compound<'a>>,
        budget: &mut Budget,
        report: &mut Report,
    ) -> Option<Module<'a>> {
        let entry = self.dialect.entry_point();
        let module = Module::new(
            Sections { prologue, author, epilogue, entry_point: entry.name },
            fragment,
            compounds,
            budget,
            report,
        )?;
        if !module.has_entry_point(entry.result, entry.parameters) {
            report.error(
                dialect::definition(author, entry.name).unwrap_or(self.span),
                format!("this must be `{}`", entry.spelling),
            );
        }
        (report.errors == 0).then_some(module)
    }

    fn interface(self, declared: &Interface, settings: Metadata, mut host: Host, filename: &str) -> Interface {
        let stem = filename
            .rsplit(['/', '\\'])
            .next()
            .and_then(|name| name.split('.').next())
            .filter(|stem| !matches!(*stem, "" | "-" | "<kernel>"));
        let own = [("dialect", self.dialect.name()), ("edge", "clamp")]
            .map(|(key, text)| (key.into(), MetadataValue::Text(text.into())));
        // Where there is no header, an opening comment of one line says what the shader is.
        let mut lines = self.text.lines();
        let title = lines.next().and_then(|line| line.strip_prefix("//")).filter(|_| lines.next() == Some(""));
        let description = title.map(|title| ("description".into(), MetadataValue::Text(title.trim().into())));
        let mut interface = Interface {
            name: stem.unwrap_or("Shader").into(),
            metadata: [description.as_slice(), &self.header.metadata, &own, &settings].concat(),
            ..declared.clone()
        };
        for parameter in &mut interface.parameters {
            parameter.metadata.extend(host.metadata.remove(&parameter.name).into_iter().flatten());
        }
        interface
    }

    fn program(self, interface: Interface, mut lower: impl FnMut(Pass) -> Option<Kernel>) -> Option<Program> {
        let Header { buffers, passes, .. } = self.header;
        let last = Pass {
            index: passes.len().max(1) - 1,
            target: Target::Frame,
            buffers: buffers.len(),
            main: "gl_main",
            span: self.span,
        };
        if buffers.is_empty() {
            return Some(Program::Kernel(Arc::new(Kernel { interface: interface.into(), ..lower(last)? })));
        }

        let (mut nodes, first_buffer) = (Vec::<Node>::new(), interface.inputs.len() - buffers.len());
        let mut images: Vec<_> = (0..interface.inputs.len()).map(Source::Input).collect();
        let mut add = |pass: Pass, images: &[Source]| {
            let role = if matches!(pass.target, Target::Frame) { Role::Filter } else { Role::Buffer };
            let kernel = Arc::new(lower(pass)?);
            // A buffer that it does not read need not be drawn for it.
            let feed = |(input, &source)| if kernel.pixel.samples(input) { source } else { Source::Input(input) };
            let inputs = images.iter().enumerate().map(feed).collect();
            // Each pass has all the parameters and inputs of its graph, and so the same slots.
            nodes.push(Node::passing_parameters(Step::new(kernel, inputs, role), slots::first_parameter(images.len())));
            Some(Source::Node(nodes.len() - 1, 0))
        };
        for (pass, index) in passes.iter().enumerate().filter_map(|(pass, buffer)| Some((pass, (*buffer)?))) {
            let target = Target::Buffer { index, is_float: buffers[index].is_float };
            images[first_buffer + index] = add(Pass { index: pass, target, ..last }, &images)?;
        }
        let main = if passes.last().is_some_and(Option::is_some) { "gl_present" } else { last.main };
        let outputs = vec![add(Pass { main, ..last }, &images)?];
        let carried = |(buffer, source): (&isf::Buffer, &Source)| match *source {
            Source::Node(node, _) if buffer.is_persistent => Some(node),
            _ => None,
        };
        Some(Program::Graph(Graph {
            interface,
            nodes,
            outputs,
            buffers: buffers.iter().zip(&images[first_buffer..]).map(carried).collect(),
            is_premultiplied: false,
        }))
    }
}
