// Stands in for the helper script that HTMLQuestion pages loaded from Amazon.
function turkGetParam(name, fallback) {
  return new URLSearchParams(location.search).get(name) ?? fallback ?? "";
}

function decode(text) {
  return decodeURIComponent(text.replaceAll("+", " "));
}

function turkGetSubmitToHost() {
  return turkGetParam("turkSubmitTo", location.origin);
}

function turkSetAssignmentID(formId = "mturk_form") {
  const assignmentId = turkGetParam("assignmentId");
  document.getElementById("assignmentId").value = assignmentId;
  const form = document.getElementById(formId);
  if (form) form.action = "/mturk/externalSubmit";
  const button = document.getElementById("submitButton");
  if (button && assignmentId === "ASSIGNMENT_ID_NOT_AVAILABLE") {
    button.disabled = true;
    button.value = "Accept the HIT first";
  }
}
