// Fades from one picture to the next

#pragma pixelbend alpha premultiplied

vec4 transition(vec2 uv) {
  return mix(getFromColor(uv), getToColor(uv), progress);
}
