namespace Mq.Client.Wire;

/// <summary>A page of dead letters.</summary>
/// <param name="Messages">Converted one by one as they are written.</param>
/// <param name="Next">The <c>after</c> of the next page, if there may be one.</param>
internal sealed record DeadAnswer(IEnumerable<MessageAnswer> Messages, string? Next);
