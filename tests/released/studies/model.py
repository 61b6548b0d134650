def evaluate(inputs):
    return {"y": inputs["x1"] + inputs["x2"]}
