// What a new file starts from.

import { extname } from 'node:path';

export const TEMPLATES = [
  {
    name: 'kernel.pbk',
    description: 'A Pixel Bender kernel',
    source: `<languageVersion: 1.0;>
kernel Warm <namespace: "mine"; vendor: "me"; version: 1;> {
    input image4 src;
    output pixel4 dst;
    parameter float amount <minValue: -1.0; maxValue: 1.0; defaultValue: 0.3;>;
    void evaluatePixel() {
        dst = sample(src, outCoord());
        dst.rgb *= 1.0 + amount * float3(0.5, 0.1, -0.5);
    }
}
`,
  },
  {
    name: 'shadertoy.glsl',
    description: 'A shader with time and a mouse, as on Shadertoy',
    source: `// Rings. Drag on the picture to move them

void mainImage(out vec4 fragColor, in vec2 fragCoord) {
    vec2 size = iResolution.xy;
    vec2 centre = iMouse.x > 0.0 ? iMouse.xy : size / 2.0;
    float away = distance(fragCoord, centre) / size.y;
    float wave = 0.5 + 0.5 * sin(40.0 * away - 4.0 * iTime);
    vec3 tint = cos(iTime + 3.0 * away + vec3(0, 2, 4));
    fragColor = vec4((0.5 + 0.5 * tint) * wave, 1.0);
}
`,
  },
  {
    name: 'transition.glsl',
    description: 'From one picture to another, as in gl-transitions',
    source: `// A soft wipe

uniform float softness; // = 0.2

vec4 transition(vec2 uv) {
    float front = progress * (1.0 + softness);
    float share = smoothstep(0.0, softness, front - uv.x);

    return mix(getFromColor(uv), getToColor(uv), share);
}
`,
  },
  {
    name: 'filter.frag',
    description: 'A plain fragment shader',
    source: `// Pulls red and blue apart

uniform sampler2D picture;
uniform float amount = 0.01;
varying vec2 uv;

void main() {
    vec2 shift = amount * (uv - 0.5);
    gl_FragColor = vec4(texture(picture, uv + shift).r, texture(picture, uv).g, texture(picture, uv - shift).b, 1.0);
}
`,
  },
  {
    name: 'isf.fs',
    description: 'An ISF filter, with typed inputs and passes',
    source: `/*{ "ISFVSN": "2", "DESCRIPTION": "Sways the picture", "INPUTS": [
  { "NAME": "inputImage", "TYPE": "image" },
  { "NAME": "amount", "TYPE": "float", "DEFAULT": 0.01, "MIN": 0, "MAX": 0.1 }
]}*/

void main() {
    vec2 uv = isf_FragNormCoord;
    uv.x += amount * sin(20.0 * uv.y + 3.0 * TIME);
    gl_FragColor = IMG_NORM_PIXEL(inputImage, uv);
}
`,
  },
  {
    name: 'graph.pbg',
    description: 'Kernels that feed each other',
    source: `<graph name="Negative" xmlns="http://ns.adobe.com/PixelBenderGraph/1.0">
  <inputImage type="image4" name="src"/> <outputImage type="image4" name="dst"/>
  <kernel><![CDATA[ <languageVersion: 1.0;> kernel Invert <namespace: "mine"; vendor: "me"; version: 1;> {
    input image4 src; output pixel4 dst;
    void evaluatePixel() { dst = sample(src, outCoord()); dst.rgb = 1.0 - dst.rgb; }
  } ]]></kernel>
  <node id="invert" name="Invert"/>
  <connect fromImage="src" toNode="invert" toInput="src"/>
  <connect fromNode="invert" fromOutput="dst" toImage="dst"/>
</graph>
`,
  },
  {
    name: 'assembly.pba',
    description: 'Flash bytecode, as text',
    source: `version 1
name "Dim"
parameter "_OutCoord", float2, f0.rg, in
texture "src", t0
parameter "dst", float4, f1, out
parameter "level", float, f0.b, in
meta "defaultValue", 0.6

texn f1, f0.rg, t0
mul f1.rgb, f0.bbb
`,
  },
];

/** The template with the file's extension, or else the first. */
export function templateFor(path: string): string {
  const extension = extname(path).toLowerCase();
  return (TEMPLATES.find(({ name }) => extname(name) === extension) ?? TEMPLATES[0])?.source as string;
}
