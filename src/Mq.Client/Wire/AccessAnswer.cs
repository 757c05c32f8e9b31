namespace Mq.Client.Wire;

/// <summary>Who the caller is, if that is known, and the names of its permissions.</summary>
internal sealed record AccessAnswer(string? Name, IReadOnlyList<string> Allow);
