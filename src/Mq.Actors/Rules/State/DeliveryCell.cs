namespace Mq.Rules;

/// <summary>
/// The fields of a <see cref="StoredDelivery"/>, packed into three machine words, since a backlog has millions.
/// </summary>
internal struct DeliveryCell()
{
    /// <summary>Nearly nine years.</summary>
    private const long LongestReadyAfter = (1L << 48) - 2;

    // Null, the attempt, or else the rare fields with the attempt among them. Most of a large backlog needs none.
    private object? _attemptOrRareFields;

    // Six bytes, which are what the three words have left. Zero stands for none, so they hold one more than the value.
    private uint _readyAfterLow;
    private ushort _readyAfterHigh;

    public Progress Progress { get; set; } = Progress.Fresh;
    public Stage Stage { get; set; }
    public BranchState Branch { get; set; } = BranchState.Unsettled;

    /// <summary>The time from its message's acceptance until it became ready.</summary>
    public long? ReadyAfter
    {
        readonly get
        {
            var packed = ((long)_readyAfterHigh << 32) | _readyAfterLow;
            return packed == 0 ? null : packed - 1;
        }
        set
        {
            var packed = value is null ? 0 : Math.Clamp(value.Value, 0, LongestReadyAfter) + 1;
            _readyAfterLow = (uint)packed;
            _readyAfterHigh = (ushort)(packed >> 32);
        }
    }

    public Attempt? Attempt
    {
        readonly get => _attemptOrRareFields as Attempt ?? Rare?.Attempt;
        set
        {
            if (Rare is { } rare)
                rare.Attempt = value;
            else
                _attemptOrRareFields = value;
        }
    }

    public ScheduledTimer? Timer
    {
        readonly get => Rare?.Timer;
        set
        {
            if (value is not null)
                AllocateRareFields();
            Rare?.Timer = value;
        }
    }

    public LinkedListNode<StoredDelivery>? KeyQueueNode
    {
        readonly get => Rare?.KeyQueueNode;
        set
        {
            if (value is not null)
                AllocateRareFields();
            Rare?.KeyQueueNode = value;
        }
    }

    private readonly RareFields? Rare => _attemptOrRareFields as RareFields;

    private void AllocateRareFields()
    {
        if (Rare is null)
            _attemptOrRareFields = new RareFields { Attempt = Attempt };
    }

    private sealed class RareFields
    {
        public Attempt? Attempt { get; set; }
        public ScheduledTimer? Timer { get; set; }
        public LinkedListNode<StoredDelivery>? KeyQueueNode { get; set; }
    }
}
