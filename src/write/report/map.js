/* exported TypeMap */

/**
 * A type, a group of small types, or all types. Only a real type has an IRI.
 * @typedef {{name: string, instances: number, children: Tile[], up?: Tile, iri?: string, hue?: number}} Tile
 * @typedef {{x: number, y: number, w: number, h: number}} Area
 */

/** The square pixels below which a box has no room for a name. */
const LEAST_AREA = 1500;
/** So few types are drawn however small they are. */
const FEW_TILES = 8;
/** Small types make about this many groups at most, so any of them is a few clicks away. */
const MOST_GROUPS = 24;
/** Of each level in turn, so that a box differs from the one around it at any depth. */
const LIGHTNESS = [70, 79, 88];

/** @param {Tile[]} tiles */
const instancesOf = (tiles) => tiles.reduce((sum, tile) => sum + tile.instances, 0);

/**
 * The children of a tile, with runs of those that are too small to read made into groups.
 * @param {Tile} parent @param {number} scale square pixels for each instance @param {number} depth
 * @returns {Tile[]}
 */
function readableTiles(parent, scale, depth) {
  const firstSmall = parent.children.findIndex((tile) => tile.instances * scale < LEAST_AREA);
  if (firstSmall < 0 || parent.children.length - firstSmall <= FEW_TILES) return parent.children;
  const tiles = parent.children.slice(0, firstSmall);
  const small = parent.children.slice(tiles.length);
  const groupSize = depth ? Infinity : Math.max(instancesOf(small) / MOST_GROUPS, (6 * LEAST_AREA) / scale);
  for (let first = 0; first < small.length;) {
    let end = first;
    let instances = 0;
    while (end < small.length && instances < groupSize) instances += small[end++].instances;
    const children = small.slice(first, end);
    tiles.push(children.length > 1 ? { name: `${count(children.length)} smaller types`, instances, children, up: parent } : children[0]);
    first = end;
  }
  return tiles;
}

// A zoomable treemap on a canvas. Only boxes large enough to see are laid out, so the number of
// types does not matter.
class TypeMap {
  /** @param {HTMLCanvasElement} canvas @param {(type: Tile) => void} onChoose */
  constructor(canvas, onChoose) {
    this.canvas = canvas;
    this.pen = canvas.getContext("2d");
    /** @type {(Area & {type: Tile})[]} */
    this.boxes = [];
    /** @param {MouseEvent} event */
    const boxAt = (event) => this.boxes.findLast(({ x, y, w, h }) =>
      event.offsetX >= x && event.offsetX < x + w && event.offsetY >= y && event.offsetY < y + h);
    canvas.addEventListener("click", (event) => boxAt(event) && onChoose(boxAt(event).type));
    canvas.addEventListener("mousemove", (event) => {
      const type = boxAt(event)?.type;
      canvas.title = type ? `${type.name}: ${type.instances.toLocaleString("en")}` : "";
    });
    addEventListener("resize", () => this.show(this.root, this.chosen));
  }

  /** @param {Tile} root @param {Tile} chosen */
  show(root, chosen) {
    this.root = root;
    this.chosen = chosen;
    this.boxes = [];
    const { clientWidth: w, clientHeight: h } = this.canvas;
    [this.canvas.width, this.canvas.height] = [w * devicePixelRatio, h * devicePixelRatio];
    this.pen.scale(devicePixelRatio, devicePixelRatio);
    this.pen.font = "12px system-ui, sans-serif";
    if (root.iri) this.draw(root, { x: 0, y: 0, w, h }, 0);
    else this.fill(root, { x: 0, y: 0, w, h }, 0);
  }

  // Lays subtypes out in strips along the shorter side, which keeps their boxes near square.
  /** @param {Tile} parent @param {Area} space @param {number} depth @returns {void} */
  fill(parent, { x, y, w, h }, depth) {
    const scale = (w * h) / Math.max(parent.instances, instancesOf(parent.children));
    const types = readableTiles(parent, scale, parent === this.root ? 0 : depth);
    /** @param {number} at */
    const area = (at) => types[at].instances * scale;
    for (let first = 0; first < types.length;) {
      const side = Math.min(w, h);
      /** The worst aspect ratio in a strip of the types from `first` up to `end`. @param {number} sum @param {number} end */
      const skew = (sum, end) => {
        const ratios = types.slice(first, end).map((type) => (side * side * type.instances * scale) / (sum * sum));
        return Math.max(...ratios, ...ratios.map((ratio) => 1 / ratio));
      };
      let [end, sum] = [first + 1, area(first)];
      while (end < types.length && skew(sum + area(end), end + 1) <= skew(sum, end)) sum += area(end++);
      const thickness = sum / side;
      for (let offset = 0; first < end; first++) {
        const length = area(first) / thickness;
        const box = w >= h ? { x, y: y + offset, w: thickness, h: length } : { x: x + offset, y, w: length, h: thickness };
        this.draw(types[first], box, depth);
        offset += length;
      }
      if (w >= h) [x, w] = [x + thickness, w - thickness];
      else [y, h] = [y + thickness, h - thickness];
    }
  }

  /** @param {Tile} type @param {Area} space @param {number} depth @returns {void} */
  draw(type, { x, y, w, h }, depth) {
    const { pen } = this;
    this.boxes.push({ type, x, y, w, h });
    pen.fillStyle = type.iri ? `hsl(${type.hue} 52% ${LIGHTNESS[depth % LIGHTNESS.length]}%)` : "#c9ced6";
    pen.fillRect(x + 1, y + 1, Math.max(w - 2, 1), Math.max(h - 2, 1));
    if (w > 36 && h > 20) {
      const count = type.instances.toLocaleString("en");
      const below = h > 38 && !(type.iri && type.children.length);
      pen.fillStyle = "#17202e";
      pen.fillText(this.clipped(below ? type.name : `${type.name} · ${count}`, w - 12), x + 6, y + 15, w - 10);
      if (below) pen.fillText(this.clipped(count, w - 12), x + 6, y + 30);
      // A group names its largest types, as far as they fit.
      const members = type.iri ? [] : type.children.slice(0, Math.max(0, Math.floor((h - 36) / 15)));
      pen.fillStyle = "#4a5566";
      members.forEach((member, line) => pen.fillText(this.clipped(member.name, w - 12), x + 6, y + 45 + 15 * line));
    }
    if (type.iri && w > 40 && h > 44) this.fill(type, { x: x + 4, y: y + 20, w: w - 8, h: h - 24 }, depth + 1);
    if (type === this.chosen) {
      Object.assign(pen, { strokeStyle: "#17202e", lineWidth: 2 });
      pen.strokeRect(x + 2, y + 2, w - 4, h - 4);
    }
  }

  /** @param {string} text @param {number} width */
  clipped(text, width) {
    const letters = [...text];
    const fits = Math.floor((letters.length * width) / this.pen.measureText(text).width);
    return fits >= letters.length ? text : `${letters.slice(0, Math.max(fits - 2, 1)).join("")}…`;
  }
}
