"""Runs inside the QGIS desktop: starts a suite once the event loop is up, and works the dialogs as a user does."""

import contextlib
import faulthandler
import os
import sys
import tempfile
import traceback
import unittest
from pathlib import Path

from qgis.core import QgsApplication, QgsProject, QgsRasterLayer, QgsVectorLayer
from qgis.gui import QgsMessageBar
from qgis.PyQt import sip
from qgis.PyQt.QtCore import QElapsedTimer, QEvent, QEventLoop, Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QComboBox,
    QDialogButtonBox,
    QListView,
    QMessageBox,
    QToolButton,
    QWidget,
)
from qgis.utils import iface

FIT = "changeofsupport:fit"
# A fit that runs until it is stopped.
ENDLESS = {"METHOD": 2, "WARMUP": 1000000, "KNOT_SPACING": 500}

# Python errors in slots and message boxes that no test asked for.
surprises = []
answer_yes = False


def start():
    log = open(os.environ["CHS_LOG"], "w", buffering=1, encoding="utf-8")
    faulthandler.enable(log)
    QTimer.singleShot(0, lambda: run_suite(log))


def run_suite(log):
    global answer_yes
    sys.excepthook = lambda *error: surprises.append("".join(traceback.format_exception(*error)))
    watchman = QTimer(iface.mainWindow())
    watchman.timeout.connect(answer_message_box)
    watchman.start(100)
    iface.mainWindow().setGeometry(0, 0, 1400, 900)

    suite = unittest.defaultTestLoader.loadTestsFromName(os.environ["CHS_SUITE"])
    result = unittest.TextTestRunner(log, verbosity=2).run(suite)
    Path(os.environ["CHS_VERDICT"]).write_text("passed" if result.wasSuccessful() and result.testsRun else "failed")

    # While a task runs, Exit only asks whether to cancel it; the user then chooses Exit again.
    answer_yes = True
    leave = QTimer(iface.mainWindow())
    leave.timeout.connect(quit_qgis)
    leave.start(200)


def quit_qgis():
    QgsProject.instance().setDirty(False)
    iface.actionExit().trigger()


def answer_message_box():
    box = QApplication.activeModalWidget()
    if isinstance(box, QMessageBox):
        if answer_yes and box.button(QMessageBox.StandardButton.Yes):
            box.button(QMessageBox.StandardButton.Yes).click()
        else:
            surprises.append(box.text())
            box.reject()


@contextlib.contextmanager
def agreeing():
    """Answers Yes to whatever QGIS asks meanwhile."""
    global answer_yes
    answer_yes = True
    try:
        yield
    finally:
        answer_yes = False


def spin(milliseconds=50):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def wait_until(condition):
    """Handles events until the condition holds. The limit only keeps a broken run from hanging."""
    clock = QElapsedTimer()
    clock.start()
    while not condition():
        if clock.hasExpired(240_000) or surprises:
            raise AssertionError(f"Gave up waiting. {surprises}")
        spin()


def screenshot(widget, name):
    if folder := os.environ.get("CHS_SCREENSHOTS"):
        spin(300)
        iface.mapCanvas().waitWhileRendering()
        spin(300)
        widget.grab().save(f"{folder}/{name}.png")


def add_layer(path):
    kind = QgsRasterLayer if path.endswith(".tif") else QgsVectorLayer
    return QgsProject.instance().addMapLayer(kind(path, Path(path).stem))


def of_class(parent, class_name):
    """The visible widgets of a C++ class that Python has no wrapper for."""
    return [w for w in parent.findChildren(QWidget) if w.isVisible() and w.inherits(class_name)]


def message_of_plugin_manager():
    """The message on top of its bar, once any that are due have arrived."""
    spin()
    (manager,) = [w for w in QApplication.topLevelWidgets() if w.inherits("QgsPluginManager")]
    (bar,) = [w for w in manager.findChildren(QWidget) if w.inherits("QgsMessageBar")]
    return sip.cast(bar, QgsMessageBar).currentItem().text()


def top_down(widgets):
    return sorted(widgets, key=lambda widget: widget.mapToGlobal(widget.rect().topLeft()).y())


def rows(parent):
    spin()
    return top_down(of_class(parent, "chs::ui::VariableRowEditor"))


def drop_down(parent, name):
    widget = parent.findChild(QWidget, name)
    return widget if isinstance(widget, QComboBox) else widget.findChild(QComboBox)


def choose(parent, name, start_of_text):
    box = drop_down(parent, name)
    index = box.findText(start_of_text, Qt.MatchFlag.MatchStartsWith)
    assert index >= 0, [box.itemText(i) for i in range(box.count())]
    box.setCurrentIndex(index)


def press_ok(parent):
    boxes = [box for box in parent.findChildren(QDialogButtonBox) if box.isVisible()]
    boxes[0].button(QDialogButtonBox.StandardButton.Ok).click()
    spin()


def tick_layers(dialog, parameter, names):
    """Opens a layer list's panel, ticks the named layers and closes it."""
    dialog.mainWidget().wrappers[parameter].wrappedWidget().findChild(QToolButton).click()
    spin()
    (panel,) = of_class(dialog, "QgsProcessingMultipleSelectionPanelWidget")
    model = panel.findChild(QListView).model()
    for name in names:
        (item,) = model.findItems(name + " ", Qt.MatchFlag.MatchStartsWith)
        item.setCheckState(Qt.CheckState.Checked)
    press_ok(panel)


def set_value(dialog, parameter, value):
    dialog.mainWidget().wrappers[parameter].setParameterValue(value, dialog.mainWidget().processing_context)


def log_of(dialog):
    return dialog.findChild(QWidget, "txtLog").toPlainText()


def idle():
    return QgsApplication.taskManager().countActiveTasks() == 0


def run_dialog(dialog):
    """Presses Run, and returns once the dialog is ready for the next run."""
    dialog.runButton().click()
    wait_until(lambda: idle() and dialog.runButton().isEnabled())
    spin()


class DesktopTest(unittest.TestCase):
    """Each test gets an empty project and a folder of its own."""

    def setUp(self):
        QgsProject.instance().clear()
        self.folder = Path(tempfile.mkdtemp())
        surprises.clear()

    def tearDown(self):
        self.assertEqual(surprises, [])

    def show(self, dialog):
        dialog.resize(1000, 800)
        dialog.show()
        self.addCleanup(lambda: dialog.hide())
        spin()
        return dialog

    def run_well(self, dialog):
        run_dialog(dialog)
        self.assertTrue(dialog.results(), log_of(dialog))
        self.assertNotIn("not correctly generated", log_of(dialog))
        return dialog.results()

    def open_dialog(self, algorithm, parameters=None):
        import processing

        return self.show(processing.createAlgorithmDialog(algorithm, parameters or {}))

    def start_endless_fit(self, layer):
        """Returns the dialog and the task, which has by then reported progress from its thread."""
        self.output = self.folder / "never.tif"
        dialog = self.open_dialog(FIT, ENDLESS | {"RESPONSES": [layer.id()], "OUTPUT_MEAN": str(self.output)})
        dialog.runButton().click()
        (task,) = [t for t in QgsApplication.taskManager().activeTasks() if t.inherits("QgsProcessingAlgRunnerTask")]
        wait_until(lambda: task.progress() > 0)
        return dialog, task
