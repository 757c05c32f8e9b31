using Mq.Client.Wire;

namespace Mq.AspNetCore.Requests;

/// <summary>
/// Limits the memory that request bodies take while they are read. Producers, workers and operators each have their own
/// budget, so that producers never hold up the workers that would drain their queue. Within a budget, small and large
/// bodies are counted apart, so that large ones never hold up small ones.
/// </summary>
/// <param name="largeBodiesBytes">The memory for all large bodies together.</param>
/// <param name="error">The code with which a request is refused.</param>
internal sealed class BodyBudget(int largeBodiesBytes, MqError error)
{
    /// <summary>This much of any body is read without a reservation. Its connection buffers more anyway.</summary>
    public const int UnreservedBytes = 64 << 10;

    /// <summary>The longest body that counts as small.</summary>
    public const int MaxSmallBodyBytes = 1 << 20;

    /// <summary>The memory for all small bodies together.</summary>
    private const int SmallBodiesBytes = 16 << 20;

    private readonly ByteSemaphore _smallBodies = new(SmallBodiesBytes);
    private readonly ByteSemaphore _largeBodies = new(largeBodiesBytes);

    public static BodyBudget Producers { get; } = new(BatchRequest.MaxBytes, MqError.Full);

    public static BodyBudget Workers { get; } = new(LeasesRequest.MaxBytes, MqError.Unavailable);

    /// <summary>
    /// Apart from the workers' budget, since a redrive keeps its reservation while it waits for room.
    /// </summary>
    public static BodyBudget Operators { get; } = new(SmallBodiesBytes, MqError.Unavailable);

    public static BodyBudget For(Type requestType)
    {
        if (requestType == typeof(BatchRequest))
            return Producers;
        if (requestType == typeof(LeasesRequest))
            return Workers;
        return Operators;
    }

    public ByteSemaphore SemaphoreFor(int bodyBytes) => bodyBytes <= MaxSmallBodyBytes ? _smallBodies : _largeBodies;

    public MqException Exhausted() => Refusal("The host is reading as many large requests as it has memory for.");

    public MqException TooSlow() => Refusal("The body came too slowly, while other requests waited to be read.");

    private MqException Refusal(string cause) => new(error, $"{cause} Nothing was stored. Try again, or send less.");
}
