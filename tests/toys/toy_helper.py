def added(signal, amount):
    return signal + amount
