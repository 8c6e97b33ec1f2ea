// A page opened from the disk may start no worker, so the site's search runs in a hidden frame instead.
// Zensical would fetch a script for this from the internet, were there none of this name.
if (location.protocol === "file:") {
  window.Worker = class {
    constructor(url) {
      this.frame = document.body.appendChild(Object.assign(document.createElement("iframe"), { hidden: true }));
      const inner = this.frame.contentWindow;
      inner.postMessage = (data) => this.onmessage?.({ data });
      this.loaded = new Promise((resolve) => {
        const script = Object.assign(inner.document.createElement("script"), { src: url });
        script.onload = () => resolve(inner);
        inner.document.head.append(script);
      });
    }

    postMessage(data) {
      this.loaded.then((inner) => inner.dispatchEvent(new MessageEvent("message", { data })));
    }

    terminate() {
      this.frame.remove();
    }
  };
}
