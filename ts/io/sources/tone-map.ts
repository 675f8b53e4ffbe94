// From a film's HDR or wide colour to sRGB. It is a kernel, so it needs nothing of ffmpeg and is the same everywhere.

import { compileKernel } from '../../kernel/compile.js';
import type { Kernel } from '../../kernel/types.js';
import { type Colour, isHdr } from '../ffmpeg/colour.js';

/** From a signal to light, with 1 for the white of a page: 203 cd/m² by ITU-R BT.2408. The curves are BT.2100's. */
const LIGHT: Record<string, string> = {
  smpte2084: `
    vec3 root = pow(signal, vec3(1.0 / 78.84375));
    return pow(max(root - 0.8359375, 0.0) / (18.8515625 - 18.6875 * root), vec3(1.0 / 0.1593017578)) * (10000.0 / 203.0);`,
  'arib-std-b67': `
    vec3 bright = (exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12.0;
    vec3 scene = mix(signal * signal / 3.0, bright, greaterThan(signal, vec3(0.5)));
    return scene * pow(dot(scene, vec3(0.2627, 0.6780, 0.0593)), 0.2) * (1000.0 / 203.0);`,
};
const SDR_LIGHT =
  'return mix(signal / 12.92, pow((signal + 0.055) / 1.055, vec3(2.4)), greaterThan(signal, vec3(0.04045)));';

/** To the primaries of BT.709, row by row. */
const FROM_BT2020 = '1.6605, -0.5876, -0.0728, -0.1246, 1.1329, -0.0083, -0.0182, -0.1006, 1.1187';
const FROM_P3 = '1.2249, -0.2249, 0.0, -0.0421, 1.0421, 0.0, -0.0196, -0.0786, 1.0983';

/** Light below the knee stays as it is, and all above is fitted under 1 with its hue. */
const ROLL_OFF = `
  const float KNEE = 0.75;
  float peak = max(light.r, max(light.g, light.b)), excess = (peak - KNEE) / (1.0 - KNEE);
  if (peak > KNEE) light *= (KNEE + (1.0 - KNEE) * excess / (1.0 + excess)) / peak;`;

const kernels = new Map<string, Kernel>();

export function toSrgb(colour: Colour): Kernel {
  const { transfer = '', primaries = 'bt2020' } = colour;
  const matrix = primaries === 'bt2020' ? FROM_BT2020 : primaries.startsWith('smpte43') ? FROM_P3 : '1.0';
  const source = `uniform sampler2D src;
    vec3 lightOf(vec3 signal) { ${isHdr(colour) ? LIGHT[transfer] : SDR_LIGHT} }
    void main() {
      vec4 pixel = texelFetch(src, ivec2(gl_FragCoord.xy), 0);
      vec3 light = max(lightOf(pixel.rgb) * mat3(${matrix}), 0.0);
      ${isHdr(colour) ? ROLL_OFF : ''}
      vec3 curved = 1.055 * pow(min(light, 1.0), vec3(1.0 / 2.4)) - 0.055;
      gl_FragColor = vec4(mix(12.92 * light, curved, greaterThan(light, vec3(0.0031308))), pixel.a);
    }`;
  const kernel = kernels.get(source) ?? compileKernel(source, { filename: 'to-srgb.frag' });
  kernels.set(source, kernel);
  return kernel;
}
