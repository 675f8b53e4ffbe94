// Opens a circle from one picture to the next

#pragma pixelbend alpha premultiplied

uniform vec2 center; // = vec2(0.5)
uniform float softness; // = 0.08

vec4 transition(vec2 uv) {
  vec2 stretch = vec2(ratio, 1.0);
  float farthest = length(max(center, 1.0 - center) * stretch);
  float reach = distance(uv * stretch, center * stretch) / farthest;
  float rim = progress * (1.0 + softness);
  float share = clamp((rim - reach) / max(softness, 1e-6), 0.0, 1.0);
  return mix(getFromColor(uv), getToColor(uv), smoothstep(0.0, 1.0, share));
}
