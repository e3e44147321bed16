/* exported TypeMap */

// Draws the hierarchy of types as a squarified treemap on a canvas. Each type is a box whose area
// is proportional to its instances, with the boxes of its subtypes inside it.

/**
 * What a box stands for: a type, a group of small types, or the root above all types. Only a type
 * has an IRI. The children are sorted from the largest down.
 * @typedef {{
 *   name: string, instances: number, children: Tile[], parent?: Tile, iri?: string, hue?: number
 * }} Tile
 * @typedef {{x: number, y: number, width: number, height: number}} Area
 */

/** A box of fewer square pixels than this has no room for a name. */
const MIN_AREA = 1500;
/** Up to this many small tiles are drawn one by one. More are put into groups. */
const MAX_UNGROUPED = 8;
/** Small types make about this many groups at most, so any of them is a few clicks away. */
const MAX_GROUPS = 24;
/** Successive levels cycle through these, so that a box always differs from the one around it. */
const LIGHTNESS = [70, 79, 88];

/** @param {Tile[]} tiles */
const instancesOf = (tiles) => tiles.reduce((sum, tile) => sum + tile.instances, 0);

/**
 * The children of a tile, with those that are too small to read put into groups. Nested boxes,
 * whose `depth` is not 0, get a single group.
 * @param {Tile} parent @param {number} pixelsPerInstance @param {number} depth
 * @returns {Tile[]}
 */
function readableTiles(parent, pixelsPerInstance, depth) {
  const firstSmall = parent.children.findIndex((tile) =>
    tile.instances * pixelsPerInstance < MIN_AREA);
  if (firstSmall < 0 || parent.children.length - firstSmall <= MAX_UNGROUPED) {
    return parent.children;
  }
  const tiles = parent.children.slice(0, firstSmall);
  const small = parent.children.slice(tiles.length);
  const groupSize = depth
    ? Infinity
    : Math.max(instancesOf(small) / MAX_GROUPS, (6 * MIN_AREA) / pixelsPerInstance);
  for (let first = 0; first < small.length;) {
    let end = first;
    let instances = 0;
    while (end < small.length && instances < groupSize) instances += small[end++].instances;
    const children = small.slice(first, end);
    const name = `${formatCount(children.length)} smaller types`;
    tiles.push(children.length > 1 ? { name, instances, children, parent } : children[0]);
    first = end;
  }
  return tiles;
}

/** The treemap. Only boxes large enough to see are laid out, so it copes with many types. */
class TypeMap {
  /** @param {HTMLCanvasElement} canvas @param {(tile: Tile) => void} onChoose */
  constructor(canvas, onChoose) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
    /** The boxes that are drawn, each after the one around it. @type {(Area & {tile: Tile})[]} */
    this.boxes = [];
    /** The innermost box under the pointer. @param {MouseEvent} event */
    const boxAt = ({ offsetX, offsetY }) => this.boxes.findLast(({ x, y, width, height }) =>
      offsetX >= x && offsetX < x + width && offsetY >= y && offsetY < y + height);
    canvas.addEventListener("click", (event) => boxAt(event) && onChoose(boxAt(event).tile));
    canvas.addEventListener("mousemove", (event) => {
      const tile = boxAt(event)?.tile;
      canvas.title = tile ? `${tile.name}: ${formatCount(tile.instances)}` : "";
    });
    addEventListener("resize", () => this.show(this.root, this.chosen));
  }

  /** Draws `root`, and outlines `chosen`. @param {Tile} root @param {Tile} chosen */
  show(root, chosen) {
    this.root = root;
    this.chosen = chosen;
    this.boxes = [];
    const { clientWidth: width, clientHeight: height } = this.canvas;
    this.canvas.width = width * devicePixelRatio;
    this.canvas.height = height * devicePixelRatio;
    this.context.scale(devicePixelRatio, devicePixelRatio);
    this.context.font = "12px system-ui, sans-serif";
    if (root.iri) this.drawTile(root, { x: 0, y: 0, width, height }, 0);
    else this.drawChildren(root, { x: 0, y: 0, width, height }, 0);
  }

  /**
   * Lays out the children of a tile in strips along the shorter side of the space that is left. A
   * strip takes one more tile for as long as that brings its boxes nearer to squares.
   * @param {Tile} parent @param {Area} space @param {number} depth @returns {void}
   */
  drawChildren(parent, { x, y, width, height }, depth) {
    const instances = Math.max(parent.instances, instancesOf(parent.children));
    const pixelsPerInstance = (width * height) / instances;
    const tiles = readableTiles(parent, pixelsPerInstance, parent === this.root ? 0 : depth);
    /** @param {number} index */
    const area = (index) => tiles[index].instances * pixelsPerInstance;
    for (let first = 0; first < tiles.length;) {
      const side = Math.min(width, height);
      /**
       * The worst aspect ratio in a strip of the tiles from `first` up to `end`.
       * @param {number} stripArea @param {number} end
       */
      const worstRatio = (stripArea, end) => {
        const ratios = tiles.slice(first, end).map((tile) =>
          (side * side * tile.instances * pixelsPerInstance) / (stripArea * stripArea));
        return Math.max(...ratios, ...ratios.map((ratio) => 1 / ratio));
      };
      let end = first + 1;
      let stripArea = area(first);
      while (
        end < tiles.length &&
        worstRatio(stripArea + area(end), end + 1) <= worstRatio(stripArea, end)
      ) {
        stripArea += area(end++);
      }
      const thickness = stripArea / side;
      const isVertical = width >= height;
      for (let offset = 0; first < end; first++) {
        const length = area(first) / thickness;
        const box = isVertical
          ? { x, y: y + offset, width: thickness, height: length }
          : { x: x + offset, y, width: length, height: thickness };
        this.drawTile(tiles[first], box, depth);
        offset += length;
      }
      if (isVertical) {
        x += thickness;
        width -= thickness;
      } else {
        y += thickness;
        height -= thickness;
      }
    }
  }

  /**
   * Draws a tile's box, with its text and its subtypes if there is room for them.
   * @param {Tile} tile @param {Area} space @param {number} depth @returns {void}
   */
  drawTile(tile, { x, y, width, height }, depth) {
    const { context } = this;
    this.boxes.push({ tile, x, y, width, height });
    const lightness = LIGHTNESS[depth % LIGHTNESS.length];
    context.fillStyle = tile.iri ? `hsl(${tile.hue} 52% ${lightness}%)` : "#c9ced6";
    context.fillRect(x + 1, y + 1, Math.max(width - 2, 1), Math.max(height - 2, 1));
    if (width > 36 && height > 20) this.drawText(tile, { x, y, width, height });
    if (tile.iri && width > 40 && height > 44) {
      const belowTitle = { x: x + 4, y: y + 20, width: width - 8, height: height - 24 };
      this.drawChildren(tile, belowTitle, depth + 1);
    }
    if (tile === this.chosen) {
      Object.assign(context, { strokeStyle: "#17202e", lineWidth: 2 });
      context.strokeRect(x + 2, y + 2, width - 4, height - 4);
    }
  }

  /** Writes a tile's name and size into its box. @param {Tile} tile @param {Area} space */
  drawText(tile, { x, y, width, height }) {
    const { context } = this;
    const textWidth = width - 12;
    const instances = formatCount(tile.instances);
    const hasSecondLine = height > 38 && !(tile.iri && tile.children.length);
    const title = hasSecondLine ? tile.name : `${tile.name} · ${instances}`;
    context.fillStyle = "#17202e";
    context.fillText(this.clipped(title, textWidth), x + 6, y + 15, width - 10);
    if (hasSecondLine) context.fillText(this.clipped(instances, textWidth), x + 6, y + 30);
    // A group names its largest types, as far as they fit.
    const freeLines = Math.max(0, Math.floor((height - 36) / 15));
    const members = tile.iri ? [] : tile.children.slice(0, freeLines);
    context.fillStyle = "#4a5566";
    for (const [line, member] of members.entries()) {
      context.fillText(this.clipped(member.name, textWidth), x + 6, y + 45 + 15 * line);
    }
  }

  /** The text, cut to about `width` pixels. @param {string} text @param {number} width */
  clipped(text, width) {
    const letters = [...text];
    const fitting = Math.floor((letters.length * width) / this.context.measureText(text).width);
    if (fitting >= letters.length) return text;
    return `${letters.slice(0, Math.max(fitting - 2, 1)).join("")}…`;
  }
}
