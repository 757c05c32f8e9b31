namespace Mq;

/// <summary>Which outcomes of its dependencies start a consumer.</summary>
public enum RunOn
{
    /// <summary>All succeeded.</summary>
    Success,

    /// <summary>One failed or is blocked.</summary>
    Failure,

    /// <summary>All have ended, in any way.</summary>
    Any,
}
