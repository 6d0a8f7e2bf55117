/** What the HTML page is given. The files of this folder run in the browser, and import only each other. */
export interface Picture {
  readonly title: string;
  /** What the check left out, if anything. */
  readonly caveat?: string;
  readonly cards: readonly Card[];
  readonly links: readonly Link[];
  readonly problems: readonly PictureProblem[];
}

export interface Card {
  readonly id: string;
  readonly name: string;
  readonly notes: string;
  readonly look: 'singleton' | 'call' | 'transient' | 'channel' | 'missing';
  readonly module?: string;
}

export interface Link {
  readonly from: string;
  readonly to: string;
  readonly kind: 'needs' | 'uses' | 'channel';
  /** Whether a problem leads along it. */
  readonly isBroken?: boolean;
}

export interface PictureProblem {
  readonly message: string;
  readonly path: string;
  readonly fix: string;
  /** The ids of the cards that it is marked on. */
  readonly cards: readonly string[];
}
