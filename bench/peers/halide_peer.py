"""Eight bundled kernels in Halide, each scheduled by hand: one thread, a pixel as one word, parameters at run time."""
import math

import halide as hl
import numpy as np
from serve import serve

x, y, lane, strip, band = (hl.Var(name) for name in ("x", "y", "lane", "strip", "band"))
F = hl.f32


def floats(word):
    return [F(hl.i32((word >> shift) & 255)) * F(1 / 255) for shift in (0, 8, 16, 24)]


def stage(channels):
    func = hl.Func()
    func[x, y] = tuple(channels)
    return func


def at(func, column=x, row=y):
    return [func[column, row][channel] for channel in range(func.outputs())]


def mix(first, second, weight):
    return [a + (b - a) * weight for a, b in zip(first, second)]


class Pipeline:
    def __init__(self, lanes):
        self.lanes, self.images, self.values = lanes, [], {}

    def image(self):
        image = hl.ImageParam(hl.UInt(32), 2)
        image.dim(0).set_min(0)
        image.dim(1).set_min(0)
        self.images.append(image)
        return image

    def padded(self):
        return stage(floats(hl.BoundaryConditions.constant_exterior(self.image(), hl.u32(0))[x, y]))

    def parameter(self, value):
        parameter = hl.Param(hl.Int(32) if isinstance(value, int) else hl.Float(32))
        self.values[parameter.name()] = (parameter, value)
        return parameter

    def output(self, channels):
        levels = [hl.u32(hl.i32(hl.clamp(channel, F(0), F(1)) * F(255) + F(0.5))) for channel in channels]
        result = hl.Func()
        result[x, y] = levels[0] | levels[1] << 8 | levels[2] << 16 | levels[3] << 24
        result.output_buffer().dim(0).set_min(0)
        result.output_buffer().dim(1).set_min(0)
        return result

    def by_rows(self, channels):
        return self.output(channels).split(x, x, lane, self.lanes).vectorize(lane)

    def gaussian(self, radius, most):
        radius, tap = self.parameter(radius), hl.Var()
        reach, sigma = hl.clamp(hl.i32(hl.ceil(radius)), 0, most), hl.max(radius / F(2.5), F(0.01))
        bell, total, weights = hl.Func(), hl.Func(), hl.Func()
        bell[tap] = hl.exp(F(-0.5) * F(tap * tap) / (sigma * sigma))
        total[()] = hl.sum(bell[hl.RDom([(-reach, 2 * reach + 1)]).x])
        weights[tap] = bell[tap] / total[()]
        total.compute_root()
        weights.compute_root()
        return reach, weights

    def invert(self):
        *colour, alpha = floats(self.image()[x, y])
        return self.by_rows([F(1) - channel for channel in colour] + [alpha])

    def sepia(self):
        (red, green, blue, alpha), intensity = floats(self.image()[x, y]), self.parameter(0.15)
        luma = F(0.299) * red + F(0.587) * green + F(0.114) * blue
        return self.by_rows([luma + F(tint) * intensity for tint in (0.956, -0.272, -1.106)] + [alpha])

    def crossfade(self):
        return self.by_rows(mix(floats(self.image()[x, y]), floats(self.image()[x, y]), self.parameter(0.5)))

    def box_blur(self):
        source = self.padded()
        taps = [at(source, x + right, y + down) for down in (-1, 0, 1) for right in (-1, 0, 1)]
        return self.by_rows([sum(values[1:], values[0]) * F(1 / 9) for values in zip(*taps)])

    def twirl(self):
        image = self.image()
        centre_x, centre_y, radius, angle = map(self.parameter, (960.0, 540.0, 700.0, 200.0))
        right, down = F(x) + F(0.5) - centre_x, F(y) + F(0.5) - centre_y
        falloff = hl.max(F(1) - hl.sqrt(right * right + down * down) / radius, F(0))
        turn = angle * F(math.pi / 180) * falloff * falloff
        cos, sin = hl.fast_cos(turn), hl.fast_sin(turn)
        corner = stage([centre_x + (cos * right - sin * down) - F(0.5), centre_y + (sin * right + cos * down) - F(0.5)])
        left, top = (hl.i32(hl.floor(coordinate)) for coordinate in at(corner))

        def word(column, row):
            cut = hl.clamp(column, 0, image.width() - 1), hl.clamp(row, 0, image.height() - 1)
            return hl.select((cut[0] == column) & (cut[1] == row), image[cut], hl.u32(0))

        square = stage(word(left + step % 2, top + step // 2) for step in range(4))
        a, b, c, d = map(floats, at(square))
        across, below = (coordinate - hl.floor(coordinate) for coordinate in at(corner))
        result = self.by_rows(mix(mix(a, b, across), mix(c, d, across), below))
        for func in (corner, square):
            func.compute_at(result, y).vectorize(x, self.lanes)
        return result

    def mandelbrot(self, batch=8):
        """Halide has no `while`. A vector goes on for another batch of steps only if some lane has kept up so far."""
        width, height, focus_x, focus_y, zoom, most = map(self.parameter, (1920.0, 1080.0, -0.65, 0.0, 0.0, 200))
        scale, lanes, orbit = height * hl.pow(F(2), zoom), self.lanes, hl.Func()
        orbit[lane, strip, y] = (F(0), F(0), 0)
        loop = hl.RDom([(0, lanes), (0, (most + batch - 1) // batch)])
        furthest = [orbit[each, strip, y][2] for each in range(lanes)]
        while len(furthest) > 1:
            furthest = [hl.max(*furthest[i : i + 2]) for i in range(0, len(furthest), 2)]
        loop.where((furthest[0] ^ (loop.y * batch)) == 0)
        real = focus_x + (F(strip * lanes + loop.x) + F(0.5) - F(0.5) * width) * F(2.5) / scale
        imaginary = focus_y + (F(y) + F(0.5) - F(0.5) * height) * F(2.5) / scale
        state = [orbit[loop.x, strip, y][part] for part in range(3)]
        for _ in range(batch):
            a, b, steps = state
            goes_on = (a * a + b * b <= F(256)) & (steps < most)
            moved = (a * a - b * b + real, F(2) * a * b + imaginary, steps + 1)
            state = [hl.select(goes_on, new, old) for new, old in zip(moved, state)]
        orbit[loop.x, strip, y] = tuple(state)
        a, b, steps = (orbit[x % lanes, x // lanes, y][part] for part in range(3))
        escape = hl.log(hl.log(a * a + b * b) * F(1 / math.log(2))) * F(1 / math.log(2))
        shade = F(0.18) * hl.sqrt(hl.max(F(steps) + F(4) - escape, F(0)))
        colour = [F(0.5) + F(0.5) * hl.fast_cos(F(math.tau) * (shade + F(phase))) for phase in (0.5, 0.6, 0.7)]
        result = self.output([hl.select(steps < most, channel, F(0)) for channel in colour] + [F(1)])
        result.split(x, x, lane, lanes, hl.TailStrategy.RoundUp).vectorize(lane)
        orbit.compute_at(result, x).bound(lane, 0, lanes).vectorize(lane)
        orbit.update().allow_race_conditions().vectorize(loop.x)
        return result

    def gaussian_blur(self):
        source, (reach, weights), total = self.padded(), self.gaussian(4.0, 16), stage([F(0)] * 4)
        tap = hl.RDom([(-reach, 2 * reach + 1)] * 2)
        weight = weights[tap.x] * weights[tap.y]
        total[x, y] = tuple(so_far + weight * value for so_far, value in zip(at(total), at(source, x + tap.x, y + tap.y)))
        result = self.output(at(total)).split(x, strip, x, 384).split(x, x, lane, self.lanes).vectorize(lane)
        result.reorder(lane, x, y, strip)
        source.store_at(result, strip).compute_at(result, y).fold_storage(y, 64)
        source.vectorize(x, self.lanes, hl.TailStrategy.RoundUp)
        total.compute_at(result, x).vectorize(x).update().reorder(x, tap.x, tap.y).vectorize(x)
        return result

    def separable_blur(self):
        source, (reach, weights) = self.padded(), self.gaussian(12.0, 64)

        def blurred(func, right, down):
            tap, total = hl.RDom([(1, reach)]), stage(weights[0] * value for value in at(func))
            before, after = (at(func, x + side * right * tap.x, y + side * down * tap.x) for side in (-1, 1))
            total[x, y] = tuple(so_far + weights[tap.x] * (a + b) for so_far, a, b in zip(at(total), before, after))
            total.vectorize(x).update().reorder(x, tap.x).vectorize(x)
            return total

        row_sums = blurred(source, 1, 0)
        rows = stage(at(row_sums))
        column_sums = blurred(rows, 0, 1)
        result = self.output(at(column_sums)).tile(x, y, strip, band, x, y, 192, 270)
        result.split(x, x, lane, self.lanes).vectorize(lane)
        rows.compute_at(result, strip).split(x, x, lane, self.lanes, hl.TailStrategy.RoundUp).vectorize(lane)
        source.compute_at(rows, y).vectorize(x, self.lanes, hl.TailStrategy.RoundUp)
        row_sums.compute_at(rows, x)
        column_sums.compute_at(result, x)
        return result


def prepare(kernel, vectors, isStrict, isAvx2, width, height, inputs):
    target = hl.Target("x86-64-linux-sse41-avx-avx2-f16c-fma-jit") if isAvx2 else hl.get_jit_target_from_environment()
    pipeline = Pipeline(vectors * target.natural_vector_size(hl.Float(32)))
    result = getattr(pipeline, kernel.replace("-", "_"))()
    parameters, values = zip(*pipeline.values.values()) if pipeline.values else ((), ())
    target = target.with_feature(hl.TargetFeature.StrictFloat) if isStrict else target
    call, pixels = result.compile_to_callable([*pipeline.images, *parameters], target), np.zeros((height, width), np.uint32)
    pictures = [np.fromfile(path, np.uint32).reshape(height, width) for path in inputs.values()]
    arguments = [*map(hl.Buffer, pictures), *values, hl.Buffer(pixels)]

    def draw(pictures=pictures):
        call(*arguments)
        return pixels

    return draw


serve(prepare)
