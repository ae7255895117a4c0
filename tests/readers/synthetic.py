"""Synthetic exports and tables of one known curve: V(d) = (1 - d / top)², whose mean is top / 3."""

import io
import zipfile
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import xlwt

from isorisk.readers.options import ReadOptions
from isorisk.readers.registry import read_files
from isorisk.readers.sources import Source

NAME = "SYNTHETIC^ZZTOPSECRET"
TOP = 60.0
DOSE = np.arange(0, 301) / 5


def truth(dose, top=TOP):
    return np.clip(1 - np.asarray(dose) / top, 0, 1) ** 2


def source(name, content):
    data = content.encode() if isinstance(content, str) else content
    return Source(name, lambda: data)


def read(content, name="file.txt", **options):
    (contents,) = read_files(source(name, content), ReadOptions(**options))
    return contents


def rows(*columns, separator=" ", digits=".6g"):
    return "".join(
        separator.join(f"{value:{digits}}" for value in row) + "\n" for row in zip(*columns, strict=True)
    )


def eclipse_header(patient, kind="Cumulative"):
    return (
        f"Patient Name         : {NAME}\nPatient ID           : {patient}\n"
        f"Date                 : 01.02.2020 10:20:30\nType                 : {kind} Dose Volume Histogram\n"
        "Description          : A synthetic histogram\n                       over two lines.\n\n"
        "Plan: Pelvis\nCourse: C1\nPrescribed dose [Gy]: 50.000\n% for dose (%): 100.0\n\n"
    )


def eclipse_block(
    name, table, heading="Dose [Gy] Ratio of Total Structure Volume [%]", plan="Pelvis", extra=""
):
    return (
        f"Structure: {name}\nApproval Status: Approved\nPlan: {plan}\nCourse: C1\nVolume [cm³]: 80.0\n"
        f"{extra}Conformity Index: N/A\n\n{heading}\n{table}\n"
    )


def eclipse(patient="P1", tops=None, plan="Pelvis", extra="", dose=DOSE, scale=1):
    """One structure for each name in `tops`, which gives its highest dose."""
    return eclipse_header(patient) + "".join(
        eclipse_block(name, rows(dose * scale, 100 * truth(dose, top)), plan=plan, extra=extra)
        for name, top in (tops or {"Bladder": TOP}).items()
    )


def _csv(*columns, separator=","):
    return rows(*columns, separator=separator)


def _line(values, separator=","):
    return separator.join(f"{value:.6g}" for value in values)


PERCENT, CC = 100 * truth(DOSE), 80 * truth(DOSE)
EXPORTS = {
    "Eclipse": eclipse(),
    "RayStation": f"#PatientName:{NAME}\n#PatientId:P1\n#Dosename:Plan dose: Pelvis\n#RoiName:Bladder\n"
    "#Roi volume fraction outside grid: 0%\n#Dose unit: cGy\n" + _csv(DOSE * 100, PERCENT, separator="\t"),
    "Monaco": "Patient ID: 1~P1 | Plan Name: Pelvis | Resolution: 0.2(cm) | Bin Width: 20.0(cGy) | "
    "Dose Units: cGy | Volume Units: cm³\n\nStructure Name |   Dose |   Volume\n"
    + "".join(f"Bladder      {100 * d:.1f}      {v:.4f}\n" for d, v in zip(DOSE, CC, strict=True))
    + "\n\n2020-01-02-Thu  11:18:38",
    "Oncentra": f"Patient: {NAME}\nPatient Id: P1\nCase: 1\nPlan: Pelvis\n\nAbsolute Dose - [Gy]\n"
    "Absolute Volume - [ccm]\nCumulative mode\n\nROI: Bladder\n**********\n\nBin \t Dose \t Volume\n"
    + _csv(range(len(DOSE)), DOSE, CC, separator=" \t "),
    "Pinnacle": f"NumberOfDimensions = 2;\nNumberOfPoints = {len(DOSE)};\nPoints[] ={{\n"
    + _csv(DOSE * 100, CC).replace("\n", ",\n").removesuffix(",\n")
    + "\n};\n",
    "Brainlab": "Dose\tBladder\t\n[%] 50.000\t[%] 80.000\t\n" + _csv(DOSE * 2, PERCENT, separator="\t"),
    "PlanIQ": "Bladder \t \tRectum\nDose (Gy)\tVolume (cc)\tDose (Gy)\tVolume (cc)\n"
    + _csv(DOSE, CC, DOSE, CC / 2, separator="\t"),
    "SlicerRT": "Bladder Dose (GY),Bladder Value (% of 80.000 cc),Body Dose (GY),Body Value (% of 900.000 cc),\n"
    + _csv(DOSE, PERCENT, DOSE, PERCENT).replace("\n", ",\n"),
    "TomoTherapy": "Bladder(STANDARD),Dose (Gy),Relative Volume (% Normalized),"
    "PTV 50(STANDARD),Dose (Gy),Absolute Volume (cc)\n"
    + "".join(f",{d:.4E},{p:.4E},,{d:.4E},{c:.4E}\n" for d, p, c in zip(DOSE, PERCENT, CC, strict=True)),
    "OnkoDICOM": "Patient ID,ROI,Volume (mL),"
    + ",".join(f"{100 * d:.0f}cGy" for d in DOSE)
    + f"\nP1,Bladder,80,{_line(PERCENT)}\n",
    "DVH Analytics": "MRN,Study Instance UID,ROI Name,ROI Type,Rx Dose,Volume,Min Dose,Mean Dose,Max Dose\n"
    "P1,1.2.3,Bladder,ORGAN,50,95,0,20,60\n\n"
    f"MRN,Study Instance UID,ROI Name,Dose bins (cGy) ->,{_line(DOSE * 100)}\n"
    f"P1,1.2.3,Bladder,,{_line(95 * truth(DOSE))}\n",
    "a column per structure": "Dose (Gy),Bladder (%),Lung Total (%)\n" + _csv(DOSE, PERCENT, PERCENT),
}

TOPS = {"P1": 60.0, "P2": 50.0, "P3": 45.0, "P4": 55.0}
STEPS = np.arange(0, 61, 5)
CLINICAL = [
    ["Patient ID", "Toxicity", "Age", "Site"],
    ["P1", "Grade 2", 61.5, "Côlon"],
    ["P2", "G0", 48, "Rectum"],
    ["P3", "Grade 1", "", "Rectum"],
    ["P4", "G3", 70.25, "Côlon"],
]
_PERCENTS = {patient: np.round(100 * truth(STEPS, top), 4).tolist() for patient, top in TOPS.items()}
LONG = [[*CLINICAL[0], "Dose (Gy)", "Volume_Bladder (%)"]] + [
    [*row, int(dose), volume]
    for row in CLINICAL[1:]
    for dose, volume in zip(STEPS, _PERCENTS[row[0]], strict=True)
]
WIDE = [[*CLINICAL[0], *(f"Bladder_V{dose}Gy" for dose in STEPS[1:])]] + [
    [*row, *_PERCENTS[row[0]][1:]] for row in CLINICAL[1:]
]
BY_PATIENT = [["Dose (Gy)", *TOPS]] + [
    [int(d), *(v[k] for v in _PERCENTS.values())] for k, d in enumerate(STEPS)
]


def csv(table, separator=",", decimal="."):
    def cell(value):
        return str(value).replace(".", decimal) if isinstance(value, float) else str(value)

    return "".join(separator.join(map(cell, row)) + "\n" for row in table)


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append([None if value == "" else value for value in row])
    return saved(book)


def xls(table):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(table):
        for c, value in enumerate(row):
            sheet.write(r, c, value)
    return saved(book)


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def ods(table, row_attributes=""):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{escape(value)}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(
        f"<table:table-row{row_attributes}>{''.join(map(cell, row))}</table:table-row>" for row in table
    )
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="Data">'
        f"{body}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": content,
        }
    )


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()
