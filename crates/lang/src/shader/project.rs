//! A whole Shadertoy project, as the site exports it or as its API gives it.

use jsonc_parser::ast::{Object, Value};
use jsonc_parser::common::Ranged;
use pixelbend_ir::limits::NAME;
use pixelbend_ir::sampling::{Filtering, Layers, Sampling, Wrap};
use pixelbend_ir::{Diagnostic, Metadata, Program, Span};

use super::assemble::{Whole, assemble};
use super::dialect::Dialect;
use super::isf::Header;
use super::json::{self, entry, items, member, number, text};
use super::script::Script;
use super::shadertoy::{CUBE_A, Channel, Channels, Tab};
use crate::lower::shader::{Budget, Feed, Sampler, Size};
use crate::report::Report;
use crate::{File, Options, Sources};

/// Each buffer's name, and its id in an export and in the API.
const BUFFERS: [[&str; 3]; 5] = [
    ["Buffer A", "4dXGR8", "257"],
    ["Buffer B", "XsXGR8", "258"],
    ["Buffer C", "4sXGR8", "259"],
    ["Buffer D", "XdfGR8", "260"],
    ["Cube A", "4dX3Rr", "41"],
];
const CUBE: usize = 4;

/// The site's grey files, by the start of their names.
const GREY_MEDIA: [&str; 5] = ["0c7bf5fe", "ad56fba9", "0a405623", "85a6d686", "27012b4e"];
const KEYBOARD: [f32; 2] = [256.0, 3.0];
const SOUND: [f32; 2] = [512.0, 2.0];

/// One tab but Common.
struct Pass {
    tab: Tab,
    file: File,
    channels: Channels,
    writes: Option<usize>,
}

struct Reader<'r> {
    common: Option<File>,
    passes: Vec<Pass>,
    metadata: Metadata,
    report: &'r mut Report,
}

fn span(node: &impl Ranged) -> Span {
    Span::new(node.start(), node.end())
}

/// A string, a number or a truth, as it is written.
fn word<'v>(object: &'v Object, key: &str) -> Option<&'v str> {
    let value = member(object, key)?;
    let truth = || value.as_boolean_lit().map(|truth| if truth.value { "true" } else { "false" });
    text(object, key).or(value.as_number_lit().map(|number| number.value)).or_else(truth)
}

fn buffer_with_id(object: &Object) -> Option<usize> {
    let id = word(object, "id")?;
    BUFFERS.iter().position(|[_, ids @ ..]| ids.contains(&id))
}

fn sampling_of(input: &Object) -> Sampling {
    let setting = |key| member(input, "sampler").and_then(Value::as_object).and_then(|sampler| word(sampler, key));
    let filter = match setting("filter") {
        Some("linear") => Filtering::Linear,
        Some("mipmap") => Filtering::Mipmap,
        _ => Filtering::Nearest,
    };
    let edge = if setting("wrap") == Some("clamp") { Wrap::Clamp } else { Wrap::Repeat };
    Sampling { edge: Some(edge), filter: Some(filter), is_top_down: setting("vflip") != Some("true") }
}

fn without_levels(filter: Filtering) -> Filtering {
    if filter == Filtering::Mipmap { Filtering::Linear } else { filter }
}

impl Reader<'_> {
    /// Notes a file that the project needs, and gives its input.
    fn medium(&mut self, path: &str, kind: &str) -> Feed {
        let file: String = path.rsplit(['/', '\\']).next().unwrap_or_default().chars().take(NAME.most / 4).collect();
        let stem = file.rsplit_once('.').map_or(&*file, |(stem, _)| stem);
        let name = format!("media_{}", stem.replace(|c: char| !c.is_ascii_alphanumeric(), "_"));
        let key = format!("medium.{name}");
        if self.metadata.iter().all(|(known, _)| *known != key) {
            self.metadata.extend([entry(&key, file), entry(&format!("mediumType.{name}"), kind)]);
        }
        Feed::Input(name)
    }

    fn channel(&mut self, input: &Object) -> Option<Channel> {
        let kind = text(input, "type").or(text(input, "ctype")).unwrap_or_default();
        let path = text(input, "filepath").or(text(input, "src")).unwrap_or_default();
        let sampling = sampling_of(input);
        let upright = Sampling { is_top_down: false, ..sampling };
        let as_stored = Sampling { is_top_down: true, ..sampling };
        let is_red = GREY_MEDIA.iter().any(|start| path.rsplit('/').next().is_some_and(|name| name.starts_with(start)));
        let flat = Sampler { is_red, ..Sampler::default() };
        let cube = Sampler { layers: Layers::Cube, ..flat };
        let idle = |size| Sampler { size: Size::Fixed(size), is_black_if_empty: true, ..flat };
        let (feed, sampling, sampler) = match (kind, buffer_with_id(input)) {
            ("buffer", Some(index @ 0..CUBE)) => (Feed::Buffer(index), upright, Sampler { size: Size::Frame, ..flat }),
            ("cubemap", Some(CUBE)) => (Feed::Buffer(CUBE), as_stored, Sampler { size: Size::Fixed(CUBE_A), ..cube }),
            ("cubemap", _) => (self.medium(path, kind), sampling, cube),
            ("volume", _) => (self.medium(path, kind), as_stored, Sampler { layers: Layers::Volume, ..flat }),
            ("texture" | "video", _) => (self.medium(path, kind), sampling, flat),
            ("webcam", _) => (self.medium("webcam.png", "texture"), sampling, flat),
            ("music" | "musicstream" | "mic", _) => {
                let feed = self.medium(if kind == "mic" { "mic.wav" } else { path }, "music");
                (feed, Sampling { filter: sampling.filter.map(without_levels), ..upright }, idle(SOUND))
            }
            ("keyboard", _) => (Feed::Nothing, Sampling::default(), idle(KEYBOARD)),
            _ => {
                let problem = if kind == "buffer" {
                    "this is none of Buffer A to D".into()
                } else {
                    format!("a channel cannot hold `{}`", kind.escape_debug())
                };
                self.report.error(span(input), problem);
                return None;
            }
        };
        Some(Channel { feed, sampling, sampler })
    }

    fn channels(&mut self, pass: &Object) -> Channels {
        let mut channels = Channels::default();
        let inputs = items(pass, "inputs");
        if let Some(surplus) = inputs.get(4 * channels.len()) {
            self.report.error(span(surplus), "a pass has only four channels");
            return channels;
        }
        for input in inputs {
            let index = input.as_object().and_then(|input| member(input, "channel")).and_then(number);
            match input.as_object().zip([0.0, 1.0, 2.0, 3.0].iter().position(|&known| Some(known) == index)) {
                Some((input, index)) => channels[index] = self.channel(input).unwrap_or_default(),
                None => self.report.error(span(input), "an input needs a `channel` from 0 to 3"),
            }
        }
        channels
    }

    fn pass(&mut self, value: &Value) {
        let Some((pass, code)) = value.as_object().and_then(|pass| Some((pass, text(pass, "code")?))) else {
            return self.report.error(span(value), "a pass needs its `code`");
        };
        let output = items(pass, "outputs").first().and_then(Value::as_object).and_then(buffer_with_id);
        let (title, tab, writes) = match (text(pass, "type").unwrap_or_default(), output) {
            ("common", _) => ("Common", None, None),
            ("image", _) => ("Image", Some(Tab::Image), None),
            ("sound", _) => ("Sound", Some(Tab::Sound), None),
            ("cubemap", _) => (BUFFERS[CUBE][0], Some(Tab::Cube), Some(CUBE)),
            ("buffer", Some(index @ 0..CUBE)) => (BUFFERS[index][0], Some(Tab::Buffer), output),
            _ => {
                return self
                    .report
                    .error(span(pass), "this pass is none of Common, Buffer A to D, Cube A, Image and Sound");
            }
        };
        let is_same = |known: &Pass| Some(known.tab) == tab && known.writes == writes;
        if self.passes.iter().any(is_same) || tab.is_none() && self.common.is_some() {
            return self.report.error(span(pass), format!("the project has {title} twice"));
        }
        let name = format!("{} ({title})", self.report.sources.file_at(0).name);
        let file = self.report.sources.add(&name, &crate::decode(code.as_bytes()));
        match tab {
            Some(tab) => {
                let channels = self.channels(pass);
                self.passes.push(Pass { tab, file, channels, writes });
            }
            None => self.common = Some(file),
        }
    }
}

/// The object that has the passes, out of whatever it is wrapped in.
fn unwrapped<'v, 'a>(root: &'v Value<'a>) -> Result<&'v Object<'a>, String> {
    let project = match root {
        Value::Array(array) if array.elements.len() == 1 => array.elements[0].as_object(),
        Value::Array(array) => {
            return Err(format!("this is a list of {} projects, and a kernel is one", array.elements.len()));
        }
        _ => root.as_object(),
    };
    let project = project.map(|outer| member(outer, "Shader").and_then(Value::as_object).unwrap_or(outer));
    project
        .filter(|project| member(project, "renderpass").is_some())
        .ok_or("this JSON is no Shadertoy project: it has no `renderpass`".into())
}

fn credits(project: &Object) -> Metadata {
    let info = member(project, "info").and_then(Value::as_object);
    let stated = |(key, written)| Some(entry(key, text(info?, written).filter(|text| !text.is_empty())?));
    [("title", "name"), ("description", "description"), ("vendor", "username")].into_iter().filter_map(stated).collect()
}

/// Compiles the JSON of a project. There is a program unless the diagnostics hold an error.
pub fn compile_project(sources: &mut Sources, options: &Options) -> (Option<Program>, Vec<Diagnostic>) {
    Report::on(sources, |source, report| {
        super::refuse_flash(options, report)?;
        let root = json::parse(source, 0, "the project", report)?;
        let project = unwrapped(&root).map_err(|problem| report.error(Span::default(), problem)).ok()?;
        let mut reader = Reader { common: None, passes: Vec::new(), metadata: credits(project), report };
        items(project, "renderpass").iter().for_each(|pass| reader.pass(pass));
        let Reader { common, mut passes, mut metadata, report } = reader;

        let has = |tab| passes.iter().any(|pass| pass.tab == tab);
        let (shown, title) = if options.wants_sound { (Tab::Sound, "Sound") } else { (Tab::Image, "Image") };
        if !has(shown) && report.errors == 0 {
            report.error(Span::default(), format!("the project has no {title} tab"));
        }
        metadata.push(entry("project", if has(Tab::Sound) { "picture and sound" } else { "picture" }));
        // Buffers run as they are listed, then Cube A, and then Image.
        passes
            .retain(|pass| report.errors == 0 && (pass.tab == shown || pass.writes.is_some() && !options.wants_sound));
        passes.sort_by_key(|pass| (pass.tab == shown, pass.tab == Tab::Cube));

        let (header, mut budget, mut stages) = (Header::default(), Budget::default(), Vec::new());
        for Pass { tab, file, channels, writes } in passes {
            let files: Vec<_> = common.iter().cloned().chain([file]).collect();
            let dialects = [tab, Tab::OldSound].map(Dialect::Shadertoy);
            let script = Script {
                files: &files,
                vertex: None,
                dialects: &dialects[..if tab == Tab::Sound { 2 } else { 1 }],
                header: &header,
                channels: Some(&channels),
                feedback: &[],
                writes,
                is_shown: tab == shown,
            };
            stages.extend(script.lower(options, &mut budget, report)?.stages);
        }
        let metadata = [metadata, super::own_metadata(Dialect::Shadertoy(shown))].concat();
        let whole = Whole { name: super::name_of(report), metadata, buffers: vec![true; BUFFERS.len()] };
        assemble(whole, stages, report)
    })
}
