// Draws the cells of payload.py on a 2D canvas, with a depth buffer of its own. It needs no WebGL,
// which remote desktops lack and of which a notebook with many views would run out.
"use strict";
(() => {
  const byId = (id) => document.getElementById(id);
  const data = JSON.parse(byId("cells").textContent);
  const canvas = byId("view");
  const context = canvas.getContext("2d");
  const buffer = document.createElement("canvas");
  const reach = 1.1 * Math.max(...data.cells.map((cell) => cell.radius));
  const UNTURNED = [1, 0, 0, 0, 1, 0, 0, 0, 1];
  let rotation = UNTURNED;
  let zoom = 1;
  let mesh;

  const unpack = (text, Kind) => new Kind(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);

  function load() {
    const cell = data.cells[byId("cell").selectedIndex];
    const fields = byId("field");
    [...fields.options].forEach((option, k) => (option.disabled = !cell.colours[k]));
    if (!cell.colours[fields.selectedIndex]) fields.selectedIndex = 0;
    const look = fields.selectedIndex;
    mesh = {
      cell,
      look: data.looks[look],
      points: unpack(cell.points, Int16Array),
      normals: unpack(cell.normals, Int16Array),
      triangles: unpack(cell.triangles, Uint16Array),
      colours: unpack(cell.colours[look], Uint8Array),
    };
    showColourBar(mesh.look.bar);
  }

  function showColourBar(bar) {
    byId("bar").hidden = !bar;
    if (!bar) return;
    byId("bar-title").textContent = bar.title;
    byId("bar-colours").style.background = `linear-gradient(to right, ${bar.colours.join(",")})`;
    byId("bar-ticks").replaceChildren(...bar.ticks.map(([share, text]) => {
      const tick = document.createElement("span");
      tick.textContent = text;
      tick.style.left = `${100 * share}%`;
      return tick;
    }));
  }

  function rotated(values, factor) {
    const out = new Float32Array(values.length);
    const m = rotation.map((entry) => entry * factor);
    for (let i = 0; i < values.length; i += 3) {
      for (let k = 0; k < 3; k++) {
        out[i + k] = m[3 * k] * values[i] + m[3 * k + 1] * values[i + 1] + m[3 * k + 2] * values[i + 2];
      }
    }
    return out;
  }

  // Phong's diffuse and specular terms for each direction of the normal, as lighting.py has them.
  const STEPS = 512;
  const diffuse = new Float32Array(STEPS * STEPS);
  const specular = new Float32Array(STEPS * STEPS);
  for (let i = 0; i < STEPS * STEPS; i++) {
    const x = (2 * (i % STEPS) + 1) / STEPS - 1;
    const y = (2 * Math.floor(i / STEPS) + 1) / STEPS - 1;
    const z = Math.sqrt(Math.max(1 - x * x - y * y, 0));
    for (const light of data.lights) {
      const facing = x * light[0] + y * light[1] + z * light[2];
      if (facing <= 0) continue;
      diffuse[i] += light[3] * facing;
      specular[i] += 255 * light[3] * Math.max(2 * facing * z - light[2], 0) ** data.shininess;
    }
  }

  // The picture, and the depth of each pixel, at `scale` pixels to the µm.
  function rasterise(side, scale) {
    const image = new ImageData(side, side);
    const pixels = image.data;
    const depth = new Float32Array(side * side).fill(-Infinity);
    const p = rotated(mesh.points, (scale * mesh.cell.radius) / 32767);
    const n = rotated(mesh.normals, 1 / 32767);
    const { triangles, colours } = mesh;
    const finish = mesh.look.finish;
    const cut = byId("cut").checked;
    const middle = (side - 1) / 2;
    for (let t = 0; t < triangles.length; t += 3) {
      const a = 3 * triangles[t], b = 3 * triangles[t + 1], c = 3 * triangles[t + 2];
      const ax = middle + p[a], bx = middle + p[b], cx = middle + p[c];
      const ay = middle - p[a + 1], by = middle - p[b + 1], cy = middle - p[c + 1];
      const area = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax);
      const inside = area > 0;
      if (area === 0 || (inside && !cut)) continue;
      const left = Math.max(Math.ceil(Math.min(ax, bx, cx)), 0);
      const right = Math.min(Math.max(ax, bx, cx), side - 1);
      const bottom = Math.min(Math.max(ay, by, cy), side - 1);
      for (let y = Math.max(Math.ceil(Math.min(ay, by, cy)), 0); y <= bottom; y++) {
        for (let x = left; x <= right; x++) {
          const u = ((bx - x) * (cy - y) - (by - y) * (cx - x)) / area;
          const v = ((cx - x) * (ay - y) - (cy - y) * (ax - x)) / area;
          const w = 1 - u - v;
          if (u < -1e-6 || v < -1e-6 || w < -1e-6) continue;
          const z = u * p[a + 2] + v * p[b + 2] + w * p[c + 2];
          const at = y * side + x;
          if (z <= depth[at] || (cut && z > 0)) continue;
          depth[at] = z;
          const nx = u * n[a] + v * n[b] + w * n[c];
          const ny = u * n[a + 1] + v * n[b + 1] + w * n[c + 1];
          const nz = u * n[a + 2] + v * n[b + 2] + w * n[c + 2];
          const half = (STEPS / 2 - 0.01) / Math.sqrt(nx * nx + ny * ny + nz * nz);
          const lit = ((STEPS / 2 + ny * half) | 0) * STEPS + ((STEPS / 2 + nx * half) | 0);
          const light = finish.ambient + finish.diffuse * diffuse[lit];
          const shine = finish.specular * specular[lit];
          for (let k = 0; k < 3; k++) {
            pixels[4 * at + k] = inside
              ? 255 * mesh.look.section[k]
              : light * (u * colours[a + k] + v * colours[b + k] + w * colours[c + k]) + shine;
          }
          pixels[4 * at + 3] = 255;
        }
      }
    }
    return { image, depth };
  }

  function drawTips(depth, side, scale) {
    const tips = rotated(mesh.cell.tips.flat(), scale);
    const shrink = canvas.width / side;
    const radius = 0.025 * mesh.cell.radius * scale;
    context.fillStyle = mesh.look.tip;
    for (let i = 0; i < tips.length; i += 3) {
      const x = side / 2 + tips[i], y = side / 2 - tips[i + 1], z = tips[i + 2];
      const hidden = depth[Math.floor(y) * side + Math.floor(x)] > z + 3 * radius;
      if (hidden || (byId("cut").checked && z > 0)) continue;
      context.beginPath();
      context.arc(x * shrink, y * shrink, radius * shrink, 0, 2 * Math.PI);
      context.fill();
    }
  }

  function drawScaleBar(scale) {
    const most = (0.3 * canvas.width) / scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const length = [5, 2, 1].find((step) => step * power <= most) * power;
    const em = canvas.width / 34;
    context.fillStyle = "#1a1a1a";
    context.fillRect(em / 2, canvas.height - em, length * scale, em / 4);
    context.font = `${em}px sans-serif`;
    context.fillText(`${Number(length.toPrecision(1))} µm`, em / 2, canvas.height - 1.4 * em);
  }

  function draw(sharp) {
    const width = Math.max(Math.round(canvas.clientWidth * devicePixelRatio), 64);
    const side = Math.min(sharp ? 2 * width : width, sharp ? 2000 : 700);
    const scale = (zoom * side) / (2 * reach);
    const { image, depth } = rasterise(side, scale);
    buffer.width = buffer.height = side;
    buffer.getContext("2d").putImageData(image, 0, 0);
    canvas.width = canvas.height = width;
    context.imageSmoothingQuality = "high";
    context.drawImage(buffer, 0, 0, width, width);
    if (byId("tips").checked) drawTips(depth, side, scale);
    if (data.scaleBar) drawScaleBar((scale * width) / side);
  }

  // A quick picture while the cell moves, and a sharp one once it rests.
  let waiting = false;
  let resting;
  function redraw() {
    clearTimeout(resting);
    resting = setTimeout(() => draw(true), 200);
    if (waiting) return;
    waiting = true;
    requestAnimationFrame(() => {
      waiting = false;
      draw(false);
    });
  }

  function turn(across, down) {
    const c = Math.cos(across), s = Math.sin(across), C = Math.cos(down), S = Math.sin(down);
    const step = [c, 0, s, S * s, C, -S * c, -C * s, S, C * c];
    rotation = rotation.map((_, i, old) =>
      [0, 1, 2].reduce((sum, k) => sum + step[i - (i % 3) + k] * old[3 * k + (i % 3)], 0));
    redraw();
  }

  function magnify(factor) {
    zoom = Math.min(Math.max(zoom * factor, 0.5), 12);
    redraw();
  }

  let grip = null;
  canvas.addEventListener("pointerdown", (event) => {
    grip = event;
    canvas.setPointerCapture(event.pointerId);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (grip?.pointerId !== event.pointerId) return;
    const pace = 4 / canvas.clientWidth;
    turn(pace * (event.clientX - grip.clientX), pace * (event.clientY - grip.clientY));
    grip = event;
  });
  canvas.addEventListener("lostpointercapture", () => (grip = null));
  canvas.addEventListener("wheel", (event) => {
    if (document.activeElement !== canvas) return; // until it is clicked, the wheel scrolls the page
    event.preventDefault();
    magnify(event.deltaY < 0 ? 1.12 : 1 / 1.12);
  }, { passive: false });
  canvas.addEventListener("dblclick", () => {
    [rotation, zoom] = [UNTURNED, 1];
    redraw();
  });
  canvas.addEventListener("keydown", (event) => {
    const action = {
      ArrowLeft: () => turn(-0.1, 0),
      ArrowRight: () => turn(0.1, 0),
      ArrowUp: () => turn(0, -0.1),
      ArrowDown: () => turn(0, 0.1),
      "+": () => magnify(1.12),
      "-": () => magnify(1 / 1.12),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    action();
  });
  addEventListener("resize", redraw);

  for (const [id, names] of [
    ["cell", data.cells.map((cell, k) => cell.label || `${k + 1}`)],
    ["field", data.looks.map((look) => look.name)],
  ]) {
    byId(id).append(...names.map((name) => new Option(name)));
    byId(id).parentElement.hidden = names.length < 2;
  }
  byId("cut").checked = data.cutaway;
  byId("tips").checked = data.tips;
  byId("controls").addEventListener("change", () => {
    load();
    draw(true);
  });
  load();
  draw(true);
})();
