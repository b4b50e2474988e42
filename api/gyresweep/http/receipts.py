"""The JSON that says how a file is read, which a plan and the inspection of a file share."""

from pydantic import BaseModel, Field


class Advice(BaseModel):
    """One warning of a plan."""

    code: str = Field(description="the kind of warning, such as unresolved-munk-layer; test this, not the message")
    path: str = Field(description="the key of the spec that the warning is about; empty if there is no single key")
    message: str


class ValueTally(BaseModel):
    """How many values there are, how many of those are missing, and the least and greatest of the others."""

    count: int
    missing: int
    min: float | None
    max: float | None


class RecordTimes(BaseModel):
    """The number of a file's records, and the times of the first and the last."""

    records: int
    first: str = Field(description="a date in UTC; or a time such as 6 h, if the file has no dates")
    last: str
    calendar: str | None = Field(description="null if the file has no dates")


class Fact(BaseModel):
    """One part of a receipt, in words."""

    label: str
    text: str


class InputReceipt(BaseModel):
    """How one variable of a file or of a stored run was read."""

    paths: list[str] = Field(description="the keys of the spec that name it")
    file: str
    variable: str
    unit: str = Field(description="the unit that the file's values were taken to have")
    unit_origin: str = Field(description="where that unit came from")
    read: ValueTally = Field(description="the file's values that the runs need, in its own unit")
    model_unit: str
    used: ValueTally = Field(description="the values that the model gets, in model_unit")
    times: RecordTimes | None
    notes: list[str] = Field(description="what the file says about its values, and what was done about it")
    facts: list[Fact] = Field(description="the same in words")
    text: str = Field(description="the facts in one line")


class ListedVariable(BaseModel):
    """A variable of a file that could be a field."""

    name: str
    dimensions: str
    unit: str
    description: str


class Inspection(BaseModel):
    """How a plan would read a file."""

    file: str
    variables: list[ListedVariable] = Field(description="empty unless the file has several, and none was named")
    use: str | None = Field(description="what the file was read as")
    layout: list[Fact] = Field(description="its dimensions and coordinates")
    inputs: list[InputReceipt] = Field(description="one receipt; or one for each column of a station file")
    advice: list[Advice]
