//! The whole text of diagnostics, carets and all. `cargo insta review` shows what a change does to them.

use pixelbend_compile::{Options, Source, compile};

fn report(source: &str, flash: bool) -> String {
    let options = Options {
        filename: Some("test.pbk".into()),
        language: pixelbend_lang::Options { flash, ..Default::default() },
        ..Options::default()
    };
    let messages =
        compile(&Source::Text(source.into()), options).map_or_else(|errors| errors, |compiled| compiled.warnings);
    messages.iter().map(|message| message.rendered.as_str()).collect::<Vec<_>>().join("\n\n")
}

fn kernel(members: &str, body: &str) -> String {
    let head = "<languageVersion: 1.0;>\nkernel K <namespace: \"n\"; vendor: \"v\"; version: 1;> {\ninput image4 src; output pixel4 dst;";
    format!("{head}\n{members}\nvoid evaluatePixel() {{\n{body}\n}}\n}}")
}

#[test]
fn types_and_names() {
    let body = "float2 at = outCoord();\ndst = sampleNearst(src, at);\ndst.rgb = at;\ndst.a = at.z * raduis;\nradius = 1.0;\nif (at) break;\ndst = mix(dst, at, 0.5);";
    insta::assert_snapshot!(report(&kernel("parameter float radius;", body), false));
}

#[test]
fn syntax() {
    insta::assert_snapshot!(report(&kernel("", "float a = 1.0\nfloat b = (2.0;\ndst = ;"), false));
}

#[test]
fn functions() {
    let members = "float f(float x) { return g(x); }\nfloat g(float x) { return f(x); }\nfloat g(float y) { return y; }\nvoid h(out float x) { x = 1.0; }";
    insta::assert_snapshot!(report(&kernel(members, "h(2.0);"), false));
}

#[test]
fn preprocessor() {
    insta::assert_snapshot!(report(
        &kernel("#define TWICE(x) x + x\n#include \"other\"\n#if 1 +\n#endif\n#endif", "dst.r = TWICE(1.0, 2.0);"),
        false
    ));
}

#[test]
fn pasted_from_a_web_page() {
    let members = "parameter\u{a0}float size <description: \u{201c}Size\u{201d};>;";
    insta::assert_snapshot!(report(&kernel(members, "dst.r = 1.0 \u{2013} size;"), false));
}

#[test]
fn what_adobe_refused_but_is_plain() {
    let source =
        "kernel K <version: 1> { output pixel4 dst; void evaluatePixel() {\nfloat a = 1;\ndst.r = a * 0.5f; } }";
    insta::assert_snapshot!(report(source, false));
}

#[test]
fn what_flash_lacks() {
    let members = "dependent float d;\nparameter float list[3];\noutput pixel4 other;";
    let endless = kernel("parameter int n;", "for (int i = 0; i < n; i++) dst.r += 0.1;");
    insta::assert_snapshot!([report(&kernel(members, "float local[2];"), true), report(&endless, true)].join("\n\n"));
}

#[test]
fn assembly_and_other_files() {
    let sources = [
        "version 1\nmov f0.gr, f1.rg",
        "version 1\nparameter \"dst\", float4, f1, out\nelse",
        "<!DOCTYPE html><html>",
        "GIF89a",
        "",
    ];
    insta::assert_snapshot!(sources.map(|source| report(source, false)).join("\n\n"));
}

#[test]
fn shaders() {
    let sources = [
        "uniform vec2 size;\nstruct Ray { vec3 origin; };\nvoid main() {\nRay ray;\nvec3 at = size;\nsize.x = ray.orgin.x;\ngl_FragColor = textur(at);\n}",
        "uniform sampler2DArray sky;\nvoid main() {}",
        "float f(float x);\nvoid mainImage(out vec4 colour, vec2 at) { colour = vec4(f(iTime), at); }",
        "/*{ \"INPUTS\": [{ \"NAME\": \"beat\", \"TYPE\": \"cube\" }] }*/\nvoid main() {}",
        "/*{ \"INPUTS\": [{ \"NAME\" \"beat\" }] }*/\nvoid main() {}",
        "vec2 mainSound(int sample, float time) { return vec2(0.0); }",
        "vec4 colour(vec2 at) { return vec4(1.0); }",
    ];
    insta::assert_snapshot!(sources.map(|source| report(source, false).replace("test.pbk", "test.glsl")).join("\n\n"));
}
