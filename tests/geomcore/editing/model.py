"""Every edit once more, on a plain list of faces. It shares no code with the editor."""

from collections import Counter

from tests.oracle import cycles, fan_counts, sides


class Refused(Exception):
    pass


def need(condition):
    if not condition:
        raise Refused


def starting_at(face, point):
    return face[face.index(point) :] + face[: face.index(point)]


def on_edge(faces, a, b):
    return [face for face in faces if {(a, b), (b, a)} & set(sides(face))]


def replaced(faces, old, new):
    return [face for face in faces if not any(face is other for other in old)] + new


def with_point(face, a, b, point):
    place = next(i for i, side in enumerate(sides(face)) if set(side) == {a, b})
    return [*face[: place + 1], point, *face[place + 1 :]]


def split_edge(faces, a, b, point, triangulate):
    old, new = on_edge(faces, a, b), []
    for face in old:
        longer = with_point(face, a, b, point)
        if triangulate and len(face) == 3:
            new += halves(longer, point, starting_at(longer, point)[2])
        else:
            new.append(longer)
    return replaced(faces, old, new)


def split_side(faces, face, a, b, point):
    need(point not in face)
    return replaced(faces, [face], [with_point(face, a, b, point)])


def halves(face, a, b):
    loop = starting_at(face, a)
    place = loop.index(b)
    need(1 < place < len(loop) - 1)
    return [loop[: place + 1], [*loop[place:], a]]


def split_face(faces, face, a, b):
    return replaced(faces, [face], halves(face, a, b))


def two_faces(faces, a, b):
    """The face that runs from a to b, and the one that runs back."""
    ahead, back = ([f for f in faces if side in sides(f)] for side in ((a, b), (b, a)))
    need(len(ahead) == len(back) == 1)
    return ahead[0], back[0]


def flip_edge(faces, a, b):
    one, other = two_faces(faces, a, b)
    c, d = starting_at(one, a)[2], starting_at(other, b)[2]
    need(c not in other and d not in one and not on_edge(faces, c, d))
    new = [[d if p == b else p for p in one], [c if p == a else p for p in other]]
    return replaced(faces, [one, other], new)


def merge_points(faces, keep, other):
    result = []
    for face in faces:
        if keep not in face or other not in face:
            result.append([keep if point == other else point for point in face])
        else:
            loop = starting_at(face, keep)
            place = loop.index(other)
            result += [loop[:place], [keep, *loop[place + 1 :]]]
    return [face for face in result if len(face) > 2]


def collapse_side(faces, face, a, b, point):
    need(point in (a, b) or point not in face)
    shorter = [point if p == a else p for p in face if p != b]
    return replaced(faces, [face], [shorter] if len(shorter) > 2 else [])


def collapse_edge(faces, a, b):
    need(len(on_edge(faces, a, b)) == sum(a in face and b in face for face in faces))
    result = merge_points(faces, a, b)
    around = [face for face in result if a in face]
    either_way = [min(cycles([face, face[::-1]])) for face in around]
    need(around and len(set(either_way)) == len(around))
    if is_manifold_at(faces, a) and is_manifold_at(faces, b):
        need(is_manifold_at(result, a))
    return result


def is_manifold_at(faces, point):
    around = [face for face in faces if point in face]
    spokes = Counter(p for face in around for p in (starting_at(face, point)[i] for i in (1, -1)))
    return max(spokes.values()) <= 2 and fan_counts(around)[point] == 1


def joined(faces, group):
    every = [side for face in group for side in sides(face)]
    outline = [(a, b) for a, b in every if (b, a) not in every or len(on_edge(faces, a, b)) > 2]
    following = dict(outline)
    need(len(following) == len(outline) > 2 and set(following.values()) == following.keys())
    loop = [outline[0][0]]
    while following[loop[-1]] != loop[0]:
        loop.append(following[loop[-1]])
    need(len(loop) == len(outline))
    return replaced(faces, group, [loop])


def dissolve_edge(faces, a, b):
    return joined(faces, two_faces(faces, a, b))


def dissolve_point(faces, point):
    around = [face for face in faces if point in face]
    spokes = Counter(p for face in around for p in (starting_at(face, point)[i] for i in (1, -1)))
    if len(spokes) > 2:
        # Faces follow each other only across edges that have exactly two.
        wing = around[:1]
        for face in wing:
            for spoke in (starting_at(face, point)[i] for i in (1, -1)):
                others = on_edge(around, point, spoke) if spokes[spoke] == 2 else []
                wing += [f for f in others if not any(f is known for known in wing)]
        need(len(wing) == len(around))
        faces = joined(faces, around)
    faces = [[p for p in face if p != point] for face in faces]
    return [face for face in faces if len(face) > 2]
