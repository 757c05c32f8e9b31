namespace Mq;

/// <summary>
/// A delivery for a handler's unit test, with no queue behind it. It converts to a <see cref="Mq.Delivery"/>, and
/// afterwards shows the outcome that the handler set.
/// </summary>
public sealed class TestDelivery : IAttempt
{
    private static long _lastNumber;

    private Delivery? _delivery;

    /// <summary>Makes a delivery of a <see cref="Mq.Message"/>, text, bytes or any value that can be JSON.</summary>
    /// <param name="body">What was published.</param>
    /// <param name="serializer">The queue's JSON options and types, if they are not the default.</param>
    public TestDelivery(object body, MessageSerializer? serializer = null)
    {
        Serializer = serializer ?? MessageSerializer.Default;
        Message = Serializer.ToMessage(body);
    }

    /// <summary>The message's id. By default, each test delivery has another.</summary>
    public MessageId Id { get; init; } = new(origin: 0, Interlocked.Increment(ref _lastNumber));

    /// <inheritdoc cref="Delivery.Message"/>
    public Message Message { get; }

    /// <inheritdoc cref="Delivery.Consumer"/>
    public string Consumer { get; init; } = "test";

    /// <inheritdoc cref="Delivery.Attempt"/>
    public int Attempt { get; init; } = 1;

    /// <inheritdoc cref="Delivery.Redelivered"/>
    public bool Redelivered { get; init; }

    /// <summary>The results of the dependencies, by consumer name: text, or values that become JSON.</summary>
    public IDictionary<string, object> Results { get; } = new Dictionary<string, object>();

    /// <inheritdoc cref="Delivery.CancellationToken"/>
    public CancellationToken CancellationToken { get; init; }

    /// <summary>What <see cref="Delivery.Services"/> returns.</summary>
    public IServiceProvider? Services { get; init; }

    /// <summary>The result that the handler set, as it would be stored.</summary>
    public string? Result { get; private set; }

    /// <summary>What the handler gave to <see cref="Delivery.Fail"/>.</summary>
    public Exception? Error { get; private set; }

    /// <summary>What the handler gave to <see cref="Delivery.Postpone"/>.</summary>
    public TimeSpan? Postponement { get; private set; }

    /// <summary>What to give to the handler.</summary>
    public Delivery Delivery => _delivery ??= new Delivery(this, new TestEnvironment(Serializer, Services));

    private MessageSerializer Serializer { get; }

    MessageId IAttempt.MessageId => Id;
    string IAttempt.ConsumerName => Consumer;
    int IAttempt.Number => Attempt;
    bool IAttempt.ResultTruncated { get; set; }

    IReadOnlyDictionary<string, string> IAttempt.Results =>
        Results.ToDictionary(result => result.Key, result => Serializer.WriteResult(result.Value)!);

    string? IAttempt.Result
    {
        get => Result;
        set => Result = value;
    }

    Exception? IAttempt.Error
    {
        get => Error;
        set => Error = value;
    }

    TimeSpan? IAttempt.Postponement
    {
        get => Postponement;
        set => Postponement = value;
    }

    /// <summary>Returns <see cref="Delivery"/>.</summary>
    public static implicit operator Delivery(TestDelivery test) => test.Delivery;

    /// <summary>Reads <see cref="Result"/> as a dependent would.</summary>
    /// <exception cref="DeliveryException">There is none, or it is not a <typeparamref name="T"/>.</exception>
    public T ReadResult<T>() =>
        Serializer.ReadResult<T>(Result ?? throw new DeliveryException("The handler set no result."));

    private sealed class TestEnvironment(MessageSerializer serializer, IServiceProvider? services) : IHandlerEnvironment
    {
        public MessageSerializer Serializer => serializer;

        public AttemptScope CreateScope() =>
            new(
                services ?? throw new InvalidOperationException("Set the TestDelivery's Services."),
                owner: null,
                Construct
            );

        private static object Construct(IServiceProvider provider, Type type) =>
            throw new InvalidOperationException($"The TestDelivery's Services have no {type.Name}.");
    }
}
