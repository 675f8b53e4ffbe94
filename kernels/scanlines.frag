// An old television: scanlines, and colours that do not quite line up

#pragma pixelbend alpha premultiplied

uniform sampler2D src;
uniform float lines = 120.0;
uniform float depth = 0.35;
uniform float fringe = 0.003;

in vec2 uv;
out vec4 colour;

void main() {
  vec2 shift = vec2(fringe, 0.0);
  vec4 middle = texture(src, uv), left = texture(src, uv - shift), right = texture(src, uv + shift);
  vec3 split = vec3(right.r, 0.0, left.b) * middle.a + middle.rgb * vec3(1.0 - right.a, 1.0, 1.0 - left.a);
  // Lines that are finer than the pixels would show as bands, so they fade.
  float phase = uv.y * lines;
  float visible = 1.0 - smoothstep(0.25, 0.5, fwidth(phase));
  float beam = 1.0 + depth * visible * cos(6.2831853 * phase);
  colour = vec4(split * beam, middle.a);
}
