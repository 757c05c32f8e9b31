namespace Mq.Rules;

/// <summary>The fields of a <see cref="StoredDelivery"/>, in three words.</summary>
internal struct DeliveryCell()
{
    // An attempt, or else places, which most of a large backlog never needs.
    private object? _held;

    public Progress Progress { get; set; } = Progress.Fresh;
    public Stage Stage { get; set; }
    public Signal Signal { get; set; } = Signal.Unsettled;

    public Attempt? Attempt
    {
        readonly get => _held as Attempt ?? (_held as Places)?.Attempt;
        set
        {
            if (_held is Places places)
                places.Attempt = value;
            else
                _held = value;
        }
    }

    public Alarm? Alarm
    {
        readonly get => (_held as Places)?.Alarm;
        set => PlacesFor(value)?.Alarm = value;
    }
    public LinkedListNode<StoredDelivery>? KeyQueueNode
    {
        readonly get => (_held as Places)?.InKeyLine;
        set => PlacesFor(value)?.InKeyLine = value;
    }

    private Places? PlacesFor(object? value)
    {
        if (value is not null && _held is not Places)
            _held = new Places { Attempt = (Attempt?)_held };
        return _held as Places;
    }

    private sealed class Places
    {
        public Attempt? Attempt { get; set; }
        public Alarm? Alarm { get; set; }
        public LinkedListNode<StoredDelivery>? InKeyLine { get; set; }
    }
}
