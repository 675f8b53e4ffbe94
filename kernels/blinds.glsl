// Turns slats, one after another, from one picture to the next

#pragma pixelbend alpha premultiplied

uniform int slats; // = 12
uniform float stagger; // = 0.5

vec4 transition(vec2 uv) {
  float count = float(slats);
  float slat = floor(uv.x * count);
  float turn = clamp(progress * (1.0 + stagger) - stagger * slat / count, 0.0, 1.0);
  // Seen from the front, a slat narrows to nothing and widens again.
  float width = abs(cos(turn * 3.14159265));
  float across = (fract(uv.x * count) - 0.5) / max(width, 1e-4);
  vec2 at = vec2((slat + 0.5 + across) / count, uv.y);
  if (abs(across) > 0.5) {
    vec4 behind = mix(getFromColor(uv), getToColor(uv), turn);
    return vec4(0.25 * behind.rgb, behind.a);
  }
  vec4 face = turn < 0.5 ? getFromColor(at) : getToColor(at);
  return vec4(face.rgb * mix(0.6, 1.0, width), face.a);
}
