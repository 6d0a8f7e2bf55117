import type { Box } from './arrange';
import { byId } from './dom';

const [SIDE_MARGIN, TOP_MARGIN] = [28, 48];

/** Pans and zooms the drawing. */
export class Viewport {
  private readonly frame = byId('viewport');
  private x = 0;
  private y = 0;
  private scale = 1;

  constructor(onBackgroundClick: () => void) {
    const { frame } = this;
    let dragged = 0;
    frame.onpointerdown = () => (dragged = 0);
    frame.onpointermove = ({ buttons, movementX, movementY }) => {
      if (buttons !== 1) return;
      dragged += Math.abs(movementX) + Math.abs(movementY);
      this.move(this.x + movementX, this.y + movementY);
    };
    const onClick = (event: MouseEvent): void => {
      if (dragged > 5 && event.detail > 0) event.stopPropagation();
      else if (!(event.target as Element).closest('button')) onBackgroundClick();
    };
    frame.addEventListener('click', onClick, { capture: true });
    frame.onwheel = (event) => {
      event.preventDefault();
      const { left, top } = frame.getBoundingClientRect();
      // A pinch on a touchpad arrives as a wheel with the control key.
      if (!event.ctrlKey && !event.metaKey) this.move(this.x - event.deltaX, this.y - event.deltaY);
      else this.zoom(2 ** (-Math.max(-50, Math.min(50, event.deltaY)) / 100), event.x - left, event.y - top);
    };
  }

  zoom(factor: number, x = this.frame.clientWidth / 2, y = this.frame.clientHeight / 2): void {
    const by = Math.min(2.5, Math.max(0.02, this.scale * factor)) / this.scale;
    this.scale *= by;
    this.move(x - (x - this.x) * by, y - (y - this.y) * by);
  }

  fit(box: Box): void {
    const { clientWidth, clientHeight } = this.frame;
    this.scale = Math.min(
      1.15,
      (clientWidth - 2 * SIDE_MARGIN) / box.width,
      (clientHeight - 2 * TOP_MARGIN) / box.height,
    );
    this.centre(box);
  }

  /** Moves only if the box is out of sight or too small to read. */
  reveal(box: Box): void {
    const [left, top] = [this.x + box.x * this.scale, this.y + box.y * this.scale];
    const isInSight =
      Math.min(left, top) >= 0 &&
      left + box.width * this.scale <= this.frame.clientWidth &&
      top + box.height * this.scale <= this.frame.clientHeight;
    if (isInSight && this.scale >= 0.55) return;
    this.scale = Math.max(this.scale, 0.8);
    this.centre(box);
  }

  private centre({ x, y, width, height }: Box): void {
    const { clientWidth, clientHeight } = this.frame;
    this.move(clientWidth / 2 - (x + width / 2) * this.scale, clientHeight / 2 - (y + height / 2) * this.scale);
  }

  private move(x: number, y: number): void {
    [this.x, this.y] = [x, y];
    const { style, classList } = byId('drawing');
    style.transform = `translate(${x}px, ${y}px) scale(${this.scale})`;
    // From afar, module names and problem marks keep their size.
    const isFar = classList.toggle('far', this.scale < 0.3);
    style.setProperty('--enlarge', String(isFar ? Math.round(1 / this.scale) : 1));
  }
}
